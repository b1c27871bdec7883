from datetime import UTC, datetime
from urllib.parse import quote

import pytest

from tests.support.api import NEEDED_FIELDS, new_tenant, running_api


def stored(portfolio):
    return portfolio.get(), portfolio.get("/state"), portfolio.items("/demands"), portfolio.items("/leases")


def test_a_first_demand_gets_its_leases_and_a_reason_with_figures(tenant):
    decision = tenant.portfolio().demand(
        "booking-1042", "2026-03-02", start="2026-03-05", duration="P6D", quantity=2
    )
    reason = decision.pop("reason")
    week = {"resource": "supplier", "term": "week", "quantity": 2, "start": "2026-03-05", "end": "2026-03-12"}
    assert decision == {
        "id": "booking-1042",
        "status": "covered",
        "at": "2026-03-02",
        "start": "2026-03-05",
        "end": "2026-03-11",
        "quantity": 2,
        "buy": [{"id": "ls_1", **week, "cost": "1792.00"}],
        "served_by": ["supplier"],
        "lease_cost": "1792.00",
        "connection_cost": "0.00",
        "currency": "USD",
        "missed": [],
        "version": 0,
        "release": [],
        "withdraw": [],
        "move": [],
        "at_risk": "0.00",
    }
    assert all(figure in reason for figure in ("2 units", "6 days", "1792.00 USD"))


def test_a_retry_gets_the_first_answer_even_after_a_cancellation(tenant):
    portfolio = tenant.portfolio()
    first = portfolio.demand("a", "2024-03-01")
    portfolio.demand("b", "2024-06-01")
    portfolio.post("/demands/a/cancel", status=200)
    before = stored(portfolio)
    assert portfolio.demand("a", "2024-03-01", 200) == first
    assert portfolio.demand("a", "2024-03-01", 409, quantity=1)["code"] == "id_conflict"
    assert portfolio.get("/demands/a")["status"] == "cancelled"
    assert stored(portfolio) == before


def test_the_clock_bounds_what_can_be_served(tenant):
    portfolio = tenant.portfolio()
    portfolio.demand("a", "2024-03-10")
    partly = portfolio.demand("b", "2024-03-08", duration="P5D")
    assert (partly["at"], partly["start"], partly["end"]) == ("2024-03-08", "2024-03-10", "2024-03-13")
    assert all(lease["start"] >= "2024-03-10" for lease in partly["buy"])
    assert portfolio.demand("c", "2024-03-08", 409, duration="P2D")["code"] == "too_late"
    assert (
        portfolio.demand("d", "2024-03-01", latest_start="2024-03-10", duration="P3D")["end"] == "2024-03-13"
    )
    assert portfolio.get()["clock"] == "2024-03-10"


def test_at_defaults_to_now_and_may_lead_it_by_five_minutes(database_url):
    now = [datetime(2026, 3, 2, 22, 54, tzinfo=UTC)]
    with running_api(database_url, now=lambda: now[0]) as http:
        portfolio = new_tenant(http).portfolio(timezone="Europe/Berlin")
        first = portfolio.post("/demands", {"id": "a"})
        assert first["at"] == "2026-03-02"
        assert portfolio.demand("b", "2026-03-03", 422)["errors"][0]["pointer"] == "/at"
        now[0] = now[0].replace(minute=56)
        portfolio.demand("b", "2026-03-03")
        now[0] = now[0].replace(day=9)
        assert portfolio.post("/demands", {"id": "a"}, 200) == first


def test_hour_steps_answer_in_local_time_across_a_change_of_clocks(tenant):
    resources = [{"id": "s", "prices": {"shift": "4", "day": "5"}}]
    terms = {"shift": "PT4H", "day": "P1D"}
    portfolio = tenant.portfolio(step="hour", timezone="America/New_York", terms=terms, resources=resources)
    decision = portfolio.demand("a", "2026-03-07T17:00:00Z", duration="P1D")
    assert (decision["start"], decision["end"]) == ("2026-03-07T12:00:00-05:00", "2026-03-08T12:00:00-04:00")
    assert [(lease["term"], lease["end"]) for lease in decision["buy"]] == [("day", decision["end"])]


def test_months_and_outright_purchases(tenant):
    def lease(length):
        portfolio = tenant.portfolio(
            id=length, terms={"t": length}, resources=[{"id": "s", "prices": {"t": 0}}]
        )
        return portfolio.demand("a", "2026-01-31")["buy"][0]

    assert (lease("P1M")["end"], lease("forever")["end"]) == ("2026-02-28", None)


def test_a_facility_demand_pays_the_great_circle_distance(tenant):
    decision = tenant.portfolio("facility").demand("a", "2024-03-01", location={"lat": 53, "lon": 8})
    assert (decision["served_by"], decision["connection_cost"]) == (["north"], "1111.950802")


@pytest.mark.parametrize(
    ("model", "fields", "code", "pointer"),
    [
        ("units", {"quantiy": 5}, "invalid_request", "/quantiy"),
        *(("units", {"quantity": n}, "invalid_request", "/quantity") for n in (0, 1.5, "2", False, 10**7)),
        ("units", {"item": "a"}, "invalid_request", "/item"),
        ("units", {"at": "2024-03-05T10:00:00"}, "invalid_request", "/at"),
        ("units", {"at": "2024-02-30"}, "invalid_request", "/at"),
        ("units", {"at": "0001-01-01T00:00:00+23:00"}, "invalid_request", "/at"),
        ("units", {"at": 20240305}, "invalid_request", "/at"),
        *(("units", {"duration": d}, "invalid_request", "/duration") for d in ("P0D", "PT1H", "forever", 3)),
        ("units", {"duration": "P999999Y"}, "limit_exceeded", "/duration"),
        ("units", {"start": "2044-01-01"}, "limit_exceeded", "/start"),
        ("units", {"latest_start": "2024-03-04"}, "invalid_request", "/latest_start"),
        ("permit", {"quantity": 1}, "invalid_request", "/quantity"),
        ("cover", {"item": None}, "invalid_request", "/item"),
        ("cover", {"item": "z"}, "unservable", "/item"),
        ("cover", {"redundancy": 3}, "unservable", "/redundancy"),
        ("facility", {"location": None}, "invalid_request", "/location"),
        ("facility", {"connection_costs": {"north": 1}}, "invalid_request", "/connection_costs"),
        ("facility", {"location": None, "connection_costs": {}}, "unservable", "/connection_costs"),
        (
            "facility",
            {"location": None, "connection_costs": {"x": 1}},
            "invalid_request",
            "/connection_costs/x",
        ),
    ],
)
def test_a_bad_demand_is_refused_by_its_field_and_changes_nothing(tenant, model, fields, code, pointer):
    portfolio = tenant.portfolio(model)
    portfolio.demand("a", "2024-03-01", **NEEDED_FIELDS[model])
    before = stored(portfolio)
    problem = portfolio.post(
        "/demands", {"id": "b", "at": "2024-03-05", **NEEDED_FIELDS[model], **fields}, 422
    )
    assert (problem["code"], [error["pointer"] for error in problem["errors"]]) == (code, [pointer])
    assert stored(portfolio) == before


@pytest.mark.parametrize(
    "id", ["batch", "a/b/cancel", "<b>&'\"?#%", "'; DROP TABLE demands; --", "预订 1", "x" * 200]
)
def test_any_printable_id_works_in_every_route(tenant, id):
    portfolio, path = tenant.portfolio(), f"/demands/{quote(id, safe='')}"
    decision = portfolio.demand(id, "2024-03-01")
    assert portfolio.get(path) == decision
    assert portfolio.post(f"{path}/cancel", status=200)["id"] == id


@pytest.mark.slow
@pytest.mark.parametrize("model", NEEDED_FIELDS)
def test_a_quote_is_what_posting_gives_and_leaves_no_trace(tenant, model):
    quoted, plain = (tenant.portfolio(model, id=id) for id in ("quoted", "plain"))
    for day in range(1, 15):
        body = {"id": f"d{day}", "at": f"2024-03-{day:02}", "duration": "P2D", **NEEDED_FIELDS[model]}
        before = stored(quoted)
        quoted.post("/quotes", {**body, "id": "other", "at": "2025-01-01"}, 200)
        quote = quoted.post("/quotes", body, 200)
        assert stored(quoted) == before
        assert quote == quoted.post("/demands", body) == plain.post("/demands", body)


def test_a_batch_treats_each_demand_as_its_own_retry(tenant):
    portfolio, (a, b) = tenant.portfolio(), ({"id": id, "at": "2024-03-01"} for id in "ab")
    first = portfolio.post("/demands", a)
    decisions = portfolio.post("/demands/batch", {"demands": [b, a, b]})["decisions"]
    assert decisions == [portfolio.get("/demands/b"), first, decisions[0]]
    assert portfolio.post("/demands/batch", {"demands": [b, a, b]}, 200)["decisions"] == decisions
    assert len(portfolio.items("/leases")) == 2


@pytest.mark.parametrize(
    ("bad", "status", "code"),
    [
        ({"at": "2024-01-01"}, 409, "too_late"),
        ({"id": "known", "at": "2024-03-02"}, 409, "id_conflict"),
        ({"id": "good", "at": "2024-03-03"}, 409, "id_conflict"),
        ({"item": "z"}, 422, "unservable"),
        ({"item": "a"}, 422, "unservable"),
        ({"redundancy": 0}, 422, "invalid_request"),
    ],
)
def test_a_batch_is_refused_whole_for_its_first_bad_demand(tenant, bad, status, code):
    portfolio = tenant.portfolio("cover", distinct_repeats=True)
    known = {"id": "known", "at": "2024-03-01", "item": "a"}
    portfolio.post("/demands", known)
    before, good = stored(portfolio), {"id": "good", "at": "2024-03-02", "item": "b"}
    bad = {**good, "id": "bad", **bad}
    problem = portfolio.post("/demands/batch", {"demands": [known, good, bad, {"id": 7}]}, status)
    assert (problem["code"], problem["index"], problem["demand_id"]) == (code, 2, bad["id"])
    assert all(error["pointer"].startswith("/demands/2") for error in problem.get("errors", ()))
    assert stored(portfolio) == before
