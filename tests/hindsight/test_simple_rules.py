"""A backtest's saving against the best simple rule: in its result, in the terminal and on the dashboard."""

import json

import pytest
from sqlalchemy import update
from typer.testing import CliRunner

from app.cli.main import cli
from app.store import tables
from tests.support.api import on, one_resource, portfolio_body
from tests.support.servers import wait_until
from tests.web.visiting import ON_SQLITE, Visitor, text

WEEKLY = one_resource("units", {"day": "100", "week": "400"})
"""On 28 one-day jobs in a row, days cost 2,800 and weeks 1,600."""


@pytest.fixture
def backtest(tmp_path):
    def run(*options, model="units", days=range(28), **fields):
        body = portfolio_body(model, **WEEKLY | fields)
        (tmp_path / "portfolio.json").write_text(json.dumps(body))
        (tmp_path / "demands.csv").write_text("\n".join(["id,at", *(f"d{day},{on(day)}" for day in days)]))
        files = (str(tmp_path / name) for name in ("portfolio.json", "demands.csv"))
        return " ".join(CliRunner().invoke(cli, ["backtest", *files, *options]).stdout.split())

    return run


def test_the_result_names_the_cheapest_rule_and_admits_a_loss(backtest):
    result = json.loads(backtest("--json"))
    assert result["best_simple_rule"] == result["committed_best_simple_rule"] == "longest"
    savings = {name: policy["best_simple_rule_savings"] for name, policy in result["policies"].items()}
    assert (savings["longest"], savings["best_rate"]) == ("0.00", "-1200.00")


def test_accrued_and_committed_cost_each_have_their_own_best_rule(backtest):
    result = json.loads(backtest("--json", days=[0]))
    assert (result["best_simple_rule"], result["committed_best_simple_rule"]) == ("longest", "best_rate")
    longest = result["policies"]["longest"]
    assert (longest["best_simple_rule_savings"], longest["committed_best_simple_rule_savings"]) == (
        "0.00",
        "-300.00",
    )


@pytest.mark.parametrize(
    ("policy", "days", "says"),
    [
        ("shortest", range(28), "That is 1,200.00 (75%) more than longest, the best simple rule"),
        ("longest", range(28), "longest is itself the best simple rule"),
        ("longest", [0], "That is 300.00 (300%) more than best_rate, the best simple rule"),
        ("shortest", [0], "That is the same as best_rate, the best simple rule"),
    ],
)
def test_the_headline_in_the_terminal_goes_by_the_leading_figure(backtest, policy, days, says):
    assert says in backtest(policy=policy, days=days)


def test_hire_has_no_such_comparison(backtest):
    result = backtest("--json", model="hire")
    assert ("best_rate" in result, "simple" in result) == (True, False)


@ON_SQLITE
@pytest.mark.slow
def test_a_result_that_a_release_stored_shows_it_too(tenant):
    portfolio = tenant.portfolio(policy="shortest", **WEEKLY)
    demands = [{"id": str(day), "at": on(day)} for day in range(28)]
    id = portfolio.post("/backtests", {"demands": demands}, status=202)["id"]
    result = wait_until(lambda: portfolio.get(f"/backtests/{id}")["result"])
    released = json.loads(
        json.dumps(result), object_hook=lambda fields: {k: v for k, v in fields.items() if "simple" not in k}
    )
    with tenant.http.app.state.gateway.service.database.transaction() as transaction:
        stored = update(tables.backtests).where(tables.backtests.c.id == id)
        assert transaction.execute(stored.values(result=json.dumps(released).encode())) == 1
    assert portfolio.items("/backtests")[0]["result"] == result != released
    page = text(Visitor(tenant.http).sign_in(tenant.key).open(f"/portfolios/p/backtests/{id}"))
    assert "It costs 1,200 USD (75%) more than “Always the longest”, the best simple rule" in page
