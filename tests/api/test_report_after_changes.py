"""Used steps keep counting after a change or a cancellation, in the report and in a backtest."""

import pytest

from tests.support.api import NEEDED_FIELDS, Caller, portfolio_body
from tests.support.servers import wait_until
from tests.web.visiting import ON_SQLITE

pytestmark = ON_SQLITE  # `test_totals` reads the journal on both databases.

PRICES = {"day": "100", "week": "400", "month": "1200"}


def portfolio_of(tenant, model, **resource):
    body = portfolio_body("units" if model == "hire" else model) | {"model": model}
    body["resources"] = [{**body["resources"][0], "prices": PRICES, **resource}]
    tenant.post("/v1/portfolios", body)
    return Caller(tenant.http, tenant.key, "/v1/portfolios/p")


def put(portfolio, version, day, **fields):
    body = {"version": version, "at": f"2024-03-{day:02}", **fields}
    return portfolio.expect(201, "PUT", "/demands/job", body)


def figures(portfolio):
    """Without connections, which are the same for all."""
    report = portfolio.get("/report")
    costs = (report[name] for name in ("committed", "best_rate_committed", "shortest_cost"))
    return report["demands"], *(round(float(cost) - float(report["connection_cost"]), 2) for cost in costs)


def backtest(portfolio):
    path = f"/backtests/{portfolio.post('/backtests', status=202)['id']}"
    wait_until(lambda: portfolio.get(path)["status"] in ("done", "failed"))
    return portfolio.get(path)["result"]


@pytest.mark.parametrize("model", NEEDED_FIELDS)
def test_a_week_that_is_cancelled_on_its_last_day_keeps_its_six_days(tenant, model):
    portfolio, fields = portfolio_of(tenant, model), NEEDED_FIELDS[model]
    portfolio.demand("job", "2024-03-01", duration="P7D", **fields)
    portfolio.post("/advance", {"id": "a", "at": "2024-03-07"})
    portfolio.post("/demands/job/cancel", status=200)
    assert figures(portfolio) == (1, 400, 400, 600)
    assert (portfolio.get("/report")["savings"], portfolio.get("/report")["utilisation"]) == (
        "200.00",
        0.8571,
    )
    put(portfolio, 1, 9, start="2024-03-09", duration="P2D", **fields)
    assert figures(portfolio)[::3] == (1, 800)


@pytest.mark.parametrize("model", NEEDED_FIELDS)
def test_best_rate_keeps_what_it_bought_and_shortest_pays_for_what_is_used(tenant, model):
    portfolio, fields = portfolio_of(tenant, model), NEEDED_FIELDS[model]
    put(portfolio, 1, 1, start="2024-03-05", duration="P7D", **fields)
    put(portfolio, 2, 2, cancelled=True)
    assert figures(portfolio) == (0, 400, 400, 0)
    assert portfolio.get("/report")["connection_cost"] == "0.00"
    put(portfolio, 3, 3, start="2024-03-05", duration="P2D", **fields)
    put(portfolio, 4, 6, start="2024-03-05", duration="P9D", **fields)
    assert figures(portfolio)[2:] == (400 + 200, 900)


@pytest.mark.parametrize("model", ["units", "facility", "hire"])
def test_a_backtest_of_own_demands_meets_the_changes_as_the_portfolio_did(tenant, model):
    portfolio, fields = portfolio_of(tenant, model), NEEDED_FIELDS.get(model, {})
    put(portfolio, 1, 1, start="2024-03-01", duration="P3D", **fields)
    portfolio.demand("never", "2024-03-01", start="2024-03-20", **fields)
    portfolio.post("/demands/never/cancel", status=200)
    put(portfolio, 2, 3, start="2024-03-01", duration="P20D", **fields)
    put(portfolio, 3, 7, cancelled=True)
    result, report = backtest(portfolio), portfolio.get("/report")
    assert result["demands"] == report["demands"] == 1
    assert float(result["optimum"]["committed"]) == pytest.approx(400 + float(report["connection_cost"]))
    if model != "hire":
        assert result["policies"]["adaptive"]["committed"] == report["committed"]
        assert result["policies"]["best_rate"]["committed"] == report["best_rate_committed"]
        assert result["policies"]["shortest"]["cost"] == report["shortest_cost"]


def test_the_report_of_a_hire_counts_its_bills(tenant):
    portfolio = portfolio_of(tenant, "hire", delivery="50", collection="50")
    portfolio.demand("a", "2024-03-01", duration="P2D", quantity=2)
    portfolio.demand("b", "2024-03-01", start="2024-03-04", duration="P2D", quantity=2)
    assert [portfolio.get("/report")[name] for name in ("committed", "accrued")] == ["400.00", "400.00"]
    for day in range(2, 12):
        portfolio.post("/advance", {"id": f"a{day}", "at": f"2024-03-{day:02}"})
    report = portfolio.get("/report")
    assert float(report["committed"]) == sum(float(lease["bill"]) for lease in portfolio.items("/leases"))
    # The dispatcher keeps both units over the idle day, and `shortest` has them brought twice.
    assert (report["best_rate_cost"], report["shortest_cost"]) == ("1000.00", "1200.00")


def test_the_baselines_replace_the_room_of_an_own_lease_that_is_voided(tenant):
    portfolio = portfolio_of(tenant, "cover", capacity=4)
    portfolio.post("/leases", {"id": "own", "resource": "north", "start": "2024-03-01", "end": "2024-04-01"})
    portfolio.demand("job", "2024-03-01", item="a", quantity=6, duration="P7D")
    assert figures(portfolio) == (1, 400, 400, 700)
    portfolio.post("/leases/own/void", {"id": "gone"})
    assert figures(portfolio) == (1, 800, 800, 1400)
    portfolio.post("/demands/job/cancel", status=200)
    assert figures(portfolio) == (0, 800, 800, 0)


def test_utilisation_and_idle_leases_go_by_capacity(tenant):
    portfolio = portfolio_of(tenant, "cover", capacity=4)
    portfolio.demand("job", "2024-03-01", item="a", quantity=6, duration="P7D")
    assert (portfolio.get("/report")["utilisation"], portfolio.get("/report")["idle"]) == (0.75, [])
    put(portfolio, 1, 1, start="2024-03-01", item="a", quantity=3, duration="P7D")
    assert [lease["idle_quantity"] for lease in portfolio.get("/report")["idle"]] == [1]
    assert figures(portfolio) == (1, 800, 800, 700)
