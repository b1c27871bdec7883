"""Moves in the report, its baselines and backtests, and the cost by site."""

import json
from decimal import Decimal

from app.service.report import projection
from tests.api.test_totals import forget_totals
from tests.hire.contracts import hire_body
from tests.hire.firm import advance, book, savings
from tests.hire.sites.firm import firm, own
from tests.support.api import on
from tests.support.servers import leasewise, wait_until


def costs(portfolio):
    return [
        (s["site"], s["cost"], s["lease_cost"], s["transfer_cost"]) for s in portfolio.get("/report")["sites"]
    ]


def two_jobs(portfolio):
    """One unit, for 21 days at Harbour and then 7 at School."""
    book(portfolio, "quay", 1, 0, 0, 21, site="Harbour")
    book(portfolio, "fence", 1, 0, 21, 28, site="School")
    advance(portfolio, 1, 70)


def test_a_bill_is_shared_out_by_time_and_a_move_goes_to_the_site_that_it_serves(tenant):
    portfolio = firm(tenant, "shortest")
    two_jobs(portfolio)
    report = portfolio.get("/report")
    assert (report["committed"], report["lease_cost"], report["transfer_cost"]) == (
        "1145.00",
        "1050.00",
        "95.00",
    )
    assert costs(portfolio) == [
        ("Harbour", "787.50", "787.50", "0.00"),
        ("School", "357.50", "262.50", "95.00"),
    ]


def test_the_baselines_pay_for_their_moves_too(tenant):
    portfolio = firm(tenant)
    own(portfolio, "Depot")
    book(portfolio, "job", 1, 0, 0, 5, site="School")
    report = portfolio.get("/report")
    assert (report["best_rate_cost"], report["shortest_cost"], savings(portfolio)) == (
        "95.00",
        "95.00",
        (0, 0),
    )


def test_a_correction_to_a_hire_that_was_all_back_reaches_the_stored_shares(tenant, monkeypatch):
    monkeypatch.setattr(projection, "_WORTH_SAVING", 1)
    portfolio = firm(tenant, "shortest")
    two_jobs(portfolio)
    costs(portfolio)
    portfolio.post("/moves/mv_1/void", {"id": "v"})
    portfolio.post("/releases/rl_1/void", {"id": "stayed"})
    kept = costs(portfolio)
    forget_totals(portfolio)
    assert kept == costs(portfolio)
    assert sum(Decimal(cost) for _, cost, _, _ in kept) == Decimal(portfolio.get("/report")["committed"])


def test_the_idle_lease_is_the_one_whose_site_has_no_work(tenant):
    portfolio = firm(tenant)
    book(portfolio, "short", 1, 0, 0, 4, site="Harbour")
    book(portfolio, "long", 1, 0, 0, 90, site="School")
    advance(portfolio, 1, 5)
    assert [lease["id"] for lease in portfolio.get("/report")["idle"]] == ["ls_1"]


def test_a_backtest_counts_moves_and_labels_its_bound(tenant):
    portfolio = firm(tenant, "shortest")
    two_jobs(portfolio)
    path = f"/backtests/{portfolio.post('/backtests', status=202)['id']}"
    wait_until(lambda: portfolio.get(path)["status"] in ("done", "failed"))
    result = portfolio.get(path)["result"]
    assert {policy["cost"] for policy in result["policies"].values()} == {"1145.00"}
    assert result["optimum"]["exact"] is False
    assert 1144 < Decimal(result["optimum"]["cost"]) <= 1145


def test_the_commands_read_the_site_column_only_with_transfer(tmp_path):
    file = tmp_path / "demands.csv"
    file.write_text(
        f"Booked on,From,To,Job site\n{on(0)},{on(0)},{on(21)},Harbour\n{on(0)},{on(21)},{on(28)},School\n"
    )
    for transfer, cost in ((None, "1050.00"), ("95", "1145.00")):
        (tmp_path / "portfolio.json").write_text(json.dumps(hire_body(transfer=transfer)))
        result = json.loads(leasewise("backtest", tmp_path / "portfolio.json", file, "--json").stdout)
        assert result["policies"]["adaptive"]["cost"] == cost
