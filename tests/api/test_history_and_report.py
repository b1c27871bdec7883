from datetime import date, timedelta

import pytest
from app.service.baseline import Baseline

from tests.support.api import NEEDED_FIELDS

CSV = {"Content-Type": "text/csv"}


def every_day(count, **fields):
    days = (date(2024, 3, 1) - timedelta(days=n) for n in range(count, 0, -1))
    return [{"id": f"h{day}", "at": day.isoformat(), **fields} for day in days]


@pytest.mark.parametrize("model", NEEDED_FIELDS)
def test_history_buys_nothing_but_makes_the_first_lease_a_long_one(tenant, model):
    taught, untaught = (tenant.portfolio(model, id=id) for id in ("taught", "untaught"))
    body = {"demands": every_day(120, **NEEDED_FIELDS[model])}
    assert taught.post("/history", body) == {"imported": 120, "already_known": 0, "warnings": []}
    state = taught.get("/state")
    assert taught.post("/history", body, 200)["already_known"] == 120
    assert (taught.get("/state"), taught.get()["clock"], taught.items("/leases")) == (state, None, [])
    terms = [
        p.demand("a", "2024-03-01", **NEEDED_FIELDS[model])["buy"][0]["term"] for p in (taught, untaught)
    ]
    assert terms == ["month", "day"]


def test_history_comes_as_a_spreadsheet_saved_it(tenant):
    portfolio = tenant.portfolio()
    file = "Bookings\r\nAt;Quantity;Note\r\n02.01.2024;2;x\r\n\r\n25.01.2024;1;y\r\n".encode("utf-16")
    imported = portfolio.expect(201, "POST", "/history", content=file, headers=CSV)
    assert imported["imported"] == 2
    assert any("Note" in warning for warning in imported["warnings"])
    assert portfolio.expect(200, "POST", "/history", content=file, headers=CSV)["imported"] == 0


def test_ambiguous_dates_need_the_option(tenant):
    portfolio, file = tenant.portfolio(), "id,at\na,01/02/2024\n"
    assert "date_order" in portfolio.expect(422, "POST", "/history", content=file, headers=CSV)["detail"]
    portfolio.expect(201, "POST", "/history?date_order=dmy", content=file, headers=CSV)


@pytest.mark.parametrize(
    ("last_row", "column"), [("b,2024-01-02,", "item"), ("b,2024-01-02,z", "item"), ("b,2999-01-01,a", "at")]
)
def test_a_bad_cell_is_named_and_nothing_is_imported(tenant, last_row, column):
    portfolio, good = tenant.portfolio("cover"), "id,at,item\na,2024-01-01,a\n"
    (error,) = portfolio.expect(422, "POST", "/history", content=good + last_row, headers=CSV)["errors"]
    assert (error["row"], error["column"]) == (3, column)
    assert portfolio.expect(201, "POST", "/history", content=good, headers=CSV)["imported"] == 1


def test_history_is_not_counted_twice_or_overwritten(tenant):
    portfolio = tenant.portfolio()
    portfolio.demand("live", "2024-03-01")
    both = [{"id": "live", "at": "2024-03-01"}, {"id": "old", "at": "2024-02-01"}]
    assert portfolio.post("/history", {"demands": both})["already_known"] == 1
    assert (
        portfolio.post("/history", {"demands": [{"id": "old", "at": "2024-02-02"}]}, 409)["demand_id"]
        == "old"
    )
    assert (
        portfolio.post("/history", {"demands": [{"id": "new"}]}, 422)["errors"][0]["pointer"]
        == "/demands/0/at"
    )


def test_the_report_of_an_unused_portfolio_is_empty(tenant):
    report = tenant.portfolio().get("/report")
    assert (report["committed"], report["savings"], report["utilisation"], report["horizon"]) == (
        "0.00",
        "0.00",
        None,
        None,
    )


def test_the_report_adds_up_and_leaves_cancelled_demand_out(tenant):
    portfolio = tenant.portfolio(policy="longest")
    portfolio.demand("a", "2024-03-01", duration="P14D")
    portfolio.demand("b", "2024-03-01", duration="P7D", quantity=2)
    report = portfolio.get("/report")
    assert (report["committed"], report["accrued"], report["horizon"]) == ("5679.00", "2839.50", "2024-03-15")
    assert (report["shortest_cost"], report["savings"], report["utilisation"]) == (
        "10500.00",
        "7660.50",
        0.6667,
    )
    assert (report["idle"], report["expiring"], report["guard"]) == ([], [], None)

    portfolio.post("/demands/b/cancel", status=200)
    report = portfolio.get("/report", expiring_within_days=28)
    assert (report["demands"], report["committed"], report["shortest_cost"]) == (1, "5679.00", "5250.00")
    assert [(lease["id"], lease["idle_quantity"]) for lease in report["idle"]] == [("ls_2", 2)]
    assert [lease["id"] for lease in report["expiring"]] == ["ls_1", "ls_2"]


@pytest.mark.parametrize("model", NEEDED_FIELDS)
def test_savings_are_against_what_shortest_really_spends(tenant, model):
    ours, shortest = tenant.portfolio(model), tenant.portfolio(model, id="shortest", policy="shortest")
    for demand in every_day(12, **NEEDED_FIELDS[model]):
        for portfolio in (ours, shortest):
            portfolio.post("/demands", demand)
        report = ours.get("/report")
        assert report["shortest_cost"] == shortest.get("/report")["committed"]
        assert float(report["committed"]) <= float(report["guard"]["bound"])


@pytest.mark.parametrize("model", NEEDED_FIELDS)
def test_a_cancellation_replays_only_the_demands_that_had_not_ended(tenant, model, monkeypatch):
    demands = every_day(30, duration="P3D", **NEEDED_FIELDS[model])
    portfolio, ids = tenant.portfolio(model), [demand["id"] for demand in demands]
    portfolio.post("/demands/batch", {"demands": demands})
    portfolio.get("/report")
    replayed, add = [], Baseline.add
    monkeypatch.setattr(Baseline, "add", lambda self, row: (replayed.append(row.number), add(self, row)))

    for index, expected in ((29, [28, 29]), (27, [29]), (0, [*range(2, 28), 29])):
        portfolio.post(f"/demands/{ids[index]}/cancel", status=200)
        replayed.clear()
        report = portfolio.get("/report")
        assert replayed[::2] == expected

        demands = [demand for demand in demands if demand["id"] != ids[index]]
        shortest = tenant.portfolio(model, id=f"without-{index}", policy="shortest")
        shortest.post("/demands/batch", {"demands": demands})
        assert report["shortest_cost"] == shortest.get("/report")["committed"]
        assert report["demands"] == len(demands)
