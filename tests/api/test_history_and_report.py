from datetime import date, timedelta

import pytest

from tests.support.api import NEEDED_FIELDS, portfolio_body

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
def test_the_baselines_meet_own_leases_and_prices_when_we_did(tenant, model):
    portfolio, fields = tenant.portfolio(model), NEEDED_FIELDS[model]
    first = portfolio_body(model)["resources"][0]

    def baselines():
        report = portfolio.get("/report")
        return [
            float(report[name]) - float(report["connection_cost"])
            for name in ("best_rate_cost", "shortest_cost")
        ]

    portfolio.demand("a", "2024-03-01", duration="P7D", **fields)
    portfolio.post(
        "/leases", {"id": "own", "resource": first["id"], "start": "2024-03-01", "end": "2024-04-01"}
    )
    portfolio.demand("b", "2024-03-08", start="2024-03-10", duration="P7D", **fields)
    assert baselines() == pytest.approx([896, 7 * 375])
    portfolio.expect(200, "PATCH", "", {"resources": [{**first, "prices": {"day": "10", "week": "50"}}]})
    portfolio.post("/leases/own/void", {"id": "gone"})
    assert baselines() == pytest.approx([896 + 50, 7 * 375 + 70])


def test_best_rate_buys_when_a_demand_comes_due(tenant):
    portfolio = tenant.portfolio(buy_ahead="P0D")
    portfolio.demand("a", "2024-03-01", start="2024-03-03", duration="P7D")
    assert portfolio.get("/report")["best_rate_committed"] == "0.00"
    portfolio.post("/advance", {"id": "due", "at": "2024-03-03"})
    report = portfolio.get("/report")
    assert (report["best_rate_committed"], report["best_rate_cost"]) == ("896.00", "128.00")
    assert (report["best_rate_savings"], report["lead_with"]) == ("0.00", "committed")


def test_going_without_is_no_saving(tenant):
    portfolio = tenant.portfolio(buy_ahead="P0D", policy="shortest")
    portfolio.demand("missed", "2024-03-01", start="2024-03-03", duration="P7D")
    portfolio.demand("served", "2024-03-20")
    report = portfolio.get("/report")
    assert [report[name] for name in ("accrued", "best_rate_cost", "shortest_cost")] == ["375.00"] * 3
