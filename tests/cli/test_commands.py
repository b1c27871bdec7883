import json
from decimal import Decimal

import pytest

from tests.support.api import new_tenant, portfolio_body
from tests.support.models import POLICIES
from tests.support.servers import Server, leasewise

ROWS = [f"d{day},2024-03-{day:02},2024-03-{day + 2:02},2" for day in range(1, 27)]


@pytest.fixture
def files(tmp_path):
    (tmp_path / "portfolio.json").write_text(
        json.dumps(portfolio_body(buy_ahead="P0D")), encoding="utf-8-sig"
    )
    (tmp_path / "demands.csv").write_text("\n".join(["id,at,start,duration", *reversed(ROWS)]))
    return tmp_path / "portfolio.json", tmp_path / "demands.csv"


def test_backtest_compares_every_policy_with_the_optimum(files):
    result = json.loads(leasewise("backtest", *files, "--json").stdout)
    policies = result["policies"]
    assert policies.keys() == {*POLICIES["units"], "best_rate", "lookback"}
    assert (policies["shortest"]["cost"], result["optimum"]["exact"]) == (f"{26 * 2 * 375}.00", True)
    assert all(policy["ratio"] >= 1 for policy in policies.values())
    run = leasewise("backtest", *files)
    assert "19,500.00" in run.stdout
    assert f"{policies['adaptive']['committed_ratio']:.3f}" in run.stdout
    assert run.stdout.startswith(
        f"adaptive would have committed {Decimal(policies['adaptive']['committed']):,}"
    )
    assert run.stdout.index("best_rate") < run.stdout.index("shortest")
    assert "less than twice the longest term" in run.stderr


def test_compare_tabulates_a_folder_of_scenarios(files, tmp_path):
    policies = json.loads(leasewise("backtest", *files, "--json").stdout)["policies"]
    (tmp_path / "march").mkdir()
    for file in files:
        file.rename(tmp_path / "march" / file.name)
    ratios = f"{policies['adaptive']['ratio']:.3f} | {policies['primal-dual']['ratio']:.3f} |"
    table = leasewise("compare", tmp_path).stdout
    assert f"| march | {ratios}" in table
    assert f"| Geometric mean | {ratios}" in table


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("demands.csv", "id,at,quantity\na,2024-03-01,\n", "row 2, column quantity"),
        ("demands.csv", "id,at,item\na,2024-03-01,x\n", "row 2, column item"),
        ("demands.csv", "id,at,start\na,2024-03-09,2024-03-01\n", "row 2"),
        ("demands.csv", "id,at\n", "demands.csv"),
        ("demands.csv", None, "No such file"),
        ("portfolio.json", '{"id": ', "line 1"),
        ("portfolio.json", json.dumps(portfolio_body(currency="Dollar")), "currency"),
    ],
)
def test_a_bad_file_gets_a_message_and_no_traceback(files, tmp_path, name, content, message):
    if content is None:
        (tmp_path / name).unlink()
    else:
        (tmp_path / name).write_text(content)
    run = leasewise("backtest", *files)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (1, "", 1)
    assert message in run.stderr


@pytest.mark.slow
def test_an_interrupted_replay_ends_where_the_backtest_says(files, tmp_path):
    with Server(tmp_path) as server:
        portfolio = new_tenant(server.http).portfolio(buy_ahead="P0D")
        portfolio.post("/advance", {"id": "replay-2024-03-01", "at": "2024-03-01"})
        portfolio.demand("d1", "2024-03-01", start="2024-03-03", duration="P2D")
        runs = [leasewise("replay", *files, "--url", server.url, api_key=portfolio.key) for _ in range(2)]
        assert [run.returncode for run in runs] == [0, 0], runs[0].stderr
        assert runs[0].stdout == runs[1].stdout
        assert len(portfolio.items("/demands")) == len(ROWS)
        spent = sum(Decimal(lease["cost"]) for lease in portfolio.items("/leases"))
        assert "unauthorized" in leasewise("replay", *files, "--url", server.url, api_key="wrong").stderr
    backtest = json.loads(leasewise("backtest", *files, "--json").stdout)
    assert spent == Decimal(backtest["policies"]["adaptive"]["committed"])


@pytest.mark.slow
def test_hire_is_backtested_and_replayed(files, tmp_path):
    body = portfolio_body() | {"model": "hire"}
    body["resources"] = [{**body["resources"][0], "delivery": "125", "collection": "125"}]
    files[0].write_text(json.dumps(body))
    result = json.loads(leasewise("backtest", *files, "--json").stdout)
    assert result["policies"].keys() == {"adaptive", "primal-dual", "shortest", "best_rate"}
    # Two units for 26 days, each at the month's rate.
    assert result["optimum"]["cost"] == result["optimum"]["committed"] == f"{2 * (1893 + 250)}.00"
    assert (result["lead_with"], result["policies"]["best_rate"]["ratio"]) == ("cost", 1)
    with Server(tmp_path) as server:
        run = leasewise("replay", *files, "--url", server.url, api_key=new_tenant(server.http).key)
    assert f"{Decimal(result['policies']['adaptive']['committed']):,} USD" in run.stdout


@pytest.mark.slow
def test_job_sites_are_backtested_against_a_labelled_bound_and_replayed(files, tmp_path):
    body = portfolio_body() | {"model": "hire", "transfer": "95"}
    body["resources"] = [{**body["resources"][0], "delivery": "125", "collection": "125"}]
    files[0].write_text(json.dumps(body))
    files[1].write_text("From,To,Site\n2024-03-04,2024-03-08,Harbour\n2024-03-08,2024-03-11,School")
    one_week_and_a_move = "1,241.00"
    table = leasewise("backtest", *files).stdout
    assert f"{one_week_and_a_move} USD" in table
    assert "With job sites, a lower bound stands in" in table
    with Server(tmp_path) as server:
        run = leasewise("replay", *files, "--url", server.url, api_key=new_tenant(server.http).key)
    assert f"{one_week_and_a_move} USD" in run.stdout


@pytest.mark.slow
def test_tenants_and_keys_can_be_managed_without_a_server(tmp_path):
    def run(*arguments):
        return json.loads(leasewise(*arguments, cwd=tmp_path).stdout or "null")

    tenant = run("tenant", "create", "Site services")
    key = run("key", "create", tenant["id"])
    run("key", "revoke", tenant["id"], key["id"])
    assert [listed["name"] for listed in run("tenant", "list")] == ["Site services"]
    assert [listed["revoked_at"] is None for listed in run("key", "list", tenant["id"])] == [True, False]
    assert (tmp_path / "leasewise.db").exists()


def test_a_bad_setting_is_named(tmp_path):
    assert "LEASEWISE_POOL_SIZE" in leasewise("tenant", "list", cwd=tmp_path, pool_size="many").stderr


@pytest.mark.slow
def test_the_benchmark_runs_and_cleans_up(tmp_path):
    run = leasewise("benchmark", "--quick", "speed", "age", "memory", "sites", "refusals", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    assert all(
        words in run.stdout
        for words in ("× insert route", "state size", "refusals (", "no portfolio in the cache")
    )
    assert list(tmp_path.iterdir()) == []
