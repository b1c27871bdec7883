"""Buying when due, cancelling, leases already held, and suppliers that say no."""

import pytest

from tests.support.api import NEEDED_FIELDS, PRICES

TWO_SUPPLIERS = [{"id": "supplier", "prices": PRICES}, {"id": "rival", "prices": {"day": "400"}}]


def advance(portfolio, at, status=201):
    return portfolio.post("/advance", {"id": at, "at": at}, status)


def status_of(portfolio, id):
    return portfolio.get(f"/demands/{id}")["status"]


def test_a_scheduled_demand_is_bought_once_when_it_comes_due(tenant):
    portfolio = tenant.portfolio(buy_ahead="P2D")
    booked = portfolio.demand("a", "2024-03-01", start="2024-03-10")
    assert (booked["status"], booked["buy"], portfolio.get()["next_due"]) == ("scheduled", [], "2024-03-08")
    assert advance(portfolio, "2024-03-07")["buy"] == []
    due = advance(portfolio, "2024-03-08")
    assert [(lease["start"], lease["end"]) for lease in due["buy"]] == [("2024-03-10", "2024-03-11")]
    assert advance(portfolio, "2024-03-09")["buy"] == []
    assert advance(portfolio, "2024-03-08", 200) == due
    present = portfolio.get("/demands/a")
    assert (present["status"], present["served_by"], portfolio.get()["next_due"]) == (
        "covered",
        ["supplier"],
        None,
    )


def test_a_demand_that_moves_the_clock_hands_over_what_has_come_due(tenant):
    portfolio = tenant.portfolio(buy_ahead="P0D", policy="shortest")
    portfolio.demand("a", "2024-03-01", start="2024-03-10", quantity=3)
    mover = portfolio.demand("b", "2024-03-10", start="2024-04-01")
    assert (mover["status"], [(x["start"], x["quantity"]) for x in mover["buy"]]) == (
        "scheduled",
        [("2024-03-10", 3)],
    )
    assert advance(portfolio, "2024-03-10")["buy"] == []


def test_a_jump_of_the_clock_names_what_it_missed(tenant):
    portfolio = tenant.portfolio(buy_ahead="P0D", policy="shortest")
    portfolio.post(
        "/leases", {"id": "own", "resource": "supplier", "start": "2024-03-01", "end": "2024-04-01"}
    )
    portfolio.demand("first", "2024-03-01", start="2024-03-05", duration="P2D")
    portfolio.demand("second", "2024-03-01", start="2024-03-06", duration="P6D", quantity=2)
    portfolio.demand("cancelled", "2024-03-01", start="2024-03-05")
    portfolio.post("/demands/cancelled/cancel", status=200)
    jump = advance(portfolio, "2024-03-09")
    assert jump["missed"] == [
        {"demand_id": "second", "start": "2024-03-06", "end": "2024-03-07", "quantity": 2},
        {"demand_id": "second", "start": "2024-03-07", "end": "2024-03-09", "quantity": 1},
    ]
    assert [lease["start"] for lease in jump["buy"]] == ["2024-03-09"]
    assert [status_of(portfolio, id) for id in ("first", "second")] == ["covered", "missed"]


def test_a_batch_can_miss_one_of_its_own_demands(tenant):
    portfolio = tenant.portfolio(buy_ahead="P0D")
    demands = [{"id": "a", "at": "2024-03-01", "start": "2024-03-05"}, {"id": "b", "at": "2024-03-09"}]
    _, second = portfolio.post("/demands/batch", {"demands": demands})["decisions"]
    assert ([gap["demand_id"] for gap in second["missed"]], status_of(portfolio, "a")) == (["a"], "missed")


def test_the_clock_never_goes_back(tenant):
    portfolio = tenant.portfolio("cover")
    advance(portfolio, "2024-03-09")
    assert advance(portfolio, "2024-03-01")["clock"] == "2024-03-09"
    assert portfolio.post("/advance", {"id": "2024-03-09", "at": "2024-03-10"}, 409)["code"] == "id_conflict"


def test_cancelled_units_serve_the_next_demand_and_scheduled_ones_are_never_bought(tenant):
    portfolio = tenant.portfolio(buy_ahead="P3D", policy="shortest")
    portfolio.demand("a", "2024-03-01", duration="P9D", quantity=2)
    leases = portfolio.items("/leases")
    assert portfolio.post("/demands/a/cancel", status=200) == portfolio.post("/demands/a/cancel", status=200)
    assert portfolio.demand("b", "2024-03-01", duration="P4D", quantity=2)["buy"] == []
    assert portfolio.items("/leases") == leases
    assert (
        portfolio.demand("c", "2024-03-01")["lease_cost"] == "375.00"
    )  # The second cancel freed nothing more.
    assert advance(portfolio, "2024-03-06")["buy"] == []
    portfolio.post("/demands/unknown/cancel", status=404)


def test_own_leases_are_used_first_and_are_not_spend(tenant):
    portfolio = tenant.portfolio(policy="primal-dual")
    own = {"id": "own", "resource": "supplier", "start": "2020-01-01", "end": None, "quantity": 5}
    held = portfolio.post("/leases", own)
    assert (held["term"], held["cost"], held["end"], portfolio.get()["clock"]) == (None, None, None, None)
    assert portfolio.post("/leases", own, 200) == held
    portfolio.post("/leases", {**own, "quantity": 6}, 409)
    assert [lease["quantity"] for lease in portfolio.demand("a", "2024-03-01", quantity=7)["buy"]] == [2]
    assert portfolio.get("/report")["committed"] == portfolio.get("/state")["chosen_cost"] == "750.00"


@pytest.mark.parametrize(
    "fields", [{"id": "ls_9"}, {"resource": "nobody"}, {"end": "2024-03-01"}, {"quantity": 0}]
)
def test_a_bad_own_lease_is_refused(tenant, fields):
    body = {"id": "own", "resource": "supplier", "start": "2024-03-01", "end": "2024-04-01", **fields}
    assert tenant.portfolio().post("/leases", body, 422)["errors"][0]["pointer"] == f"/{next(iter(fields))}"


def test_a_void_lease_is_replaced_once_and_no_longer_counts(tenant):
    portfolio = tenant.portfolio(resources=TWO_SUPPLIERS)
    portfolio.demand("a", "2024-03-01", duration="P3D")
    voided = portfolio.post("/leases/ls_1/void", {"id": "no", "elsewhere": True})
    assert ([lease["resource"] for lease in voided["buy"]], voided["affected"]) == (["rival"] * 3, [])
    assert portfolio.post("/leases/ls_1/void", {"id": "no", "elsewhere": True}, 200) == voided
    assert portfolio.post("/leases/ls_1/void", {"id": "again"}, 409)["code"] == "already_void"
    assert portfolio.post("/leases/ls_2/void", {"id": "no", "elsewhere": True}, 409)["code"] == "id_conflict"
    assert portfolio.get("/leases/ls_1")["status"] == "void"
    assert (portfolio.get("/report")["committed"], portfolio.get("/demands/a")["served_by"]) == (
        "1200.00",
        ["rival"],
    )


@pytest.mark.parametrize("model", ["cover", "facility"])
def test_a_void_moves_demands_to_another_resource(tenant, model):
    portfolio = tenant.portfolio(model, policy="shortest")
    before = portfolio.demand("a", "2024-03-01", **NEEDED_FIELDS[model])
    voided = portfolio.post("/leases/ls_1/void", {"id": "no", "resource": "south"})
    after = portfolio.get("/demands/a")
    assert (before["served_by"], after["served_by"], after["status"]) == (["north"], ["south"], "covered")
    assert voided["reassigned"] == [
        {"demand_id": "a", "served_by": ["south"], "connection_cost": after["connection_cost"]}
    ]


@pytest.mark.parametrize(("model", "fields"), [("units", {}), ("cover", {"item": "a"})])
def test_what_nothing_can_serve_is_named_and_tried_again(tenant, model, fields):
    portfolio = tenant.portfolio(model)
    portfolio.demand("a", "2024-03-01", duration="P4D", **fields)
    voided = portfolio.post("/leases/ls_1/void", {"id": "no", "elsewhere": True})
    assert voided["affected"] == [
        {"demand_id": "a", "start": "2024-03-01", "end": "2024-03-05", "quantity": 1}
    ]
    assert (voided["buy"], status_of(portfolio, "a"), voided["next_due"]) == ([], "unserved", "2024-03-01")
    assert advance(portfolio, "2024-03-01")["buy"]
    assert (status_of(portfolio, "a"), portfolio.get()["next_due"]) == ("covered", None)


def test_what_comes_due_after_the_last_supplier_was_retired_is_named(tenant):
    portfolio = tenant.portfolio(buy_ahead="P1D")
    portfolio.demand("a", "2024-03-01", start="2024-03-05")
    portfolio.expect(200, "PATCH", "", {"resources": [{"id": "supplier", "retired": True}]})
    assert [gap["demand_id"] for gap in advance(portfolio, "2024-03-04")["affected"]] == ["a"]
    assert status_of(portfolio, "a") == "unserved"


def test_the_feed_resumes_and_filters(tenant):
    portfolio = tenant.portfolio(resources=TWO_SUPPLIERS, policy="shortest")
    portfolio.demand("a", "2024-03-01", duration="P4D")
    portfolio.post("/leases", {"id": "own/1", "resource": "rival", "start": "2025-01-01", "end": None})
    advance(portfolio, "2024-03-02")
    portfolio.post("/leases/ls_4/void", {"id": "no"})

    def ids(**params):
        return [lease["id"] for lease in portfolio.items("/leases", limit=2, **params)]

    assert ids() == ["ls_1", "ls_2", "ls_3", "ls_4", "own/1", "ls_6"]
    assert ids(after="own/1") == ["ls_6"]
    assert ids(after="ls_6") == []
    assert [ids(status=s) for s in ("expired", "active", "void")] == [["ls_1"], ["ls_2"], ["ls_4"]]
    assert ids(status="upcoming", resource="supplier") == ["ls_3", "ls_6"]
    assert ids(expires_after="2024-03-02", expires_before="2024-03-04") == ["ls_2"]
    for bad in ("after=ls_99", "resource=nobody", "status=gone", "expires_before=soon"):
        assert (
            portfolio.expect(422, "GET", f"/leases?{bad}")["errors"][0]["pointer"]
            == f"/query/{bad.partition('=')[0]}"
        )
