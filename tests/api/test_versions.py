"""Bookings that change: `PUT /demands/{id}`."""

from collections import Counter
from random import Random

import pytest

from tests.support.api import ALONE, CARD, NEEDED_FIELDS, on, one_resource, spend
from tests.support.auditor import day
from tests.support.models import POLICIES

CASES = [(model, policy) for model, policies in POLICIES.items() for policy in policies]
DAILY = {"day": "100"}


def period(start, end):
    return {"start": on(start), "end": on(end)}


@pytest.mark.parametrize(("model", "policy"), CASES)
def test_only_the_difference_is_bought(tenant, model, policy):
    portfolio = tenant.portfolio(model, policy=policy, **one_resource(model, DAILY))
    versions = [(0, period(0, 3)), (1, period(0, 5)), (2, period(0, 4)), (2, period(3, 7)), (2, period(3, 7))]
    answers = [
        portfolio.put("a", n, on(at), **days, **ALONE[model]) for n, (at, days) in enumerate(versions, 1)
    ]
    assert [spend(answer) for answer in answers] == [300, 200, 0, 200, 0]
    assert [(a["start"], a["end"]) for a in answers] == [(days["start"], days["end"]) for _, days in versions]
    assert portfolio.items("/demands/a/versions", limit=2) == answers


@pytest.mark.parametrize(("model", "policy"), CASES)
def test_the_algorithm_sees_one_booking_however_often_it_is_sent(tenant, model, policy):
    portfolio = tenant.portfolio(model, policy=policy)
    portfolio.put("a", 1, on(0), **period(2, 3), **NEEDED_FIELDS[model])
    before = portfolio.get("/state")
    for version in range(2, 12):
        assert portfolio.put("a", version, on(0), **period(2, 3), **NEEDED_FIELDS[model])["buy"] == []
    assert portfolio.get("/state") == before


def test_each_version_is_answered_once(tenant):
    portfolio = tenant.portfolio()
    posted = portfolio.demand("a", on(0))
    third = portfolio.put("a", 3, on(0), **period(0, 2))
    latest = portfolio.put("a", 1_700_000_000_000, on(0), **period(0, 4))
    assert portfolio.put("a", 3, on(1), 200, **period(0, 2)) == third
    assert portfolio.put("a", 3, on(0), 409, **period(0, 9))["code"] == "id_conflict"
    assert portfolio.put("a", 2, on(5), 409, **period(0, 9))["code"] == "superseded"
    assert (portfolio.demand("a", on(0), 200), posted["version"]) == (posted, 0)
    assert (portfolio.get("/demands/a"), portfolio.get()["clock"]) == (latest, on(0))


def test_a_post_comes_too_late_for_a_booking_that_a_put_has_made(tenant):
    portfolio = tenant.portfolio()
    portfolio.put("a", 1, on(0), start=on(0))
    assert portfolio.demand("a", on(0), 409)["code"] == "superseded"
    assert portfolio.post("/demands/batch", {"demands": [{"id": "a"}]}, 409)["code"] == "superseded"


@pytest.mark.parametrize("model", POLICIES)
def test_a_cancellation_may_come_first_and_a_booking_can_be_restored(tenant, model):
    portfolio = tenant.portfolio(model, **one_resource(model, DAILY))
    cancelled = portfolio.put("a", 2, on(0), cancelled=True)
    assert [cancelled[name] for name in ("id", "status", "start", "end", "buy")] == [
        "a",
        "cancelled",
        None,
        None,
        [],
    ]
    assert portfolio.put("b", 2, on(0), cancelled=True, start=on(4))["start"] == on(4)
    assert portfolio.put("a", 1, on(0), 409, **period(1, 3), **ALONE[model])["code"] == "superseded"
    assert spend(portfolio.put("a", 3, on(0), **period(1, 3), **ALONE[model])) == 200
    assert portfolio.post("/demands/a/cancel", status=200)["version"] == 3
    restored = portfolio.put("a", 4, on(0), **period(1, 3), **ALONE[model])
    assert (restored["status"], restored["buy"], portfolio.get("/demands/a")) == ("covered", [], restored)


def test_a_version_that_is_over_is_never_too_late(tenant):
    portfolio = tenant.portfolio(**one_resource("units", DAILY))
    portfolio.put("known", 1, on(0), **period(0, 9))
    returned = portfolio.put("known", 2, on(5), **period(0, 4))
    unknown = portfolio.put("unknown", 1, on(5), **period(1, 2))
    assert [(a["status"], a["end"], a["used_until"]) for a in (returned, unknown)] == [
        ("ended", on(4), on(5)),
        ("ended", on(2), None),
    ]
    assert portfolio.demand("next", on(5), duration="P4D")["buy"] == []


def test_units_that_are_returned_in_part_serve_the_next_booking(tenant):
    portfolio = tenant.portfolio(**one_resource("units", DAILY))
    portfolio.put("a", 1, on(0), **period(0, 4), quantity=3)
    assert portfolio.put("a", 2, on(2), **period(0, 4), quantity=1)["quantity"] == 1
    assert spend(portfolio.demand("b", on(2), duration="P2D", quantity=3)) == 200


def test_what_a_change_gave_up_before_it_was_due_is_never_bought(tenant):
    portfolio = tenant.portfolio(buy_ahead="P1D", **one_resource("units", DAILY))
    portfolio.put("a", 1, on(0), **period(5, 6))
    portfolio.put("b", 1, on(0), **period(3, 4))
    assert portfolio.put("a", 2, on(0), **period(9, 10))["status"] == "scheduled"
    handed_over = portfolio.put("c", 1, on(2), cancelled=True)["buy"]
    assert ([lease["start"] for lease in handed_over], portfolio.get()["next_due"]) == ([on(3)], on(8))


def test_a_start_that_was_promised_stays_while_it_is_allowed(tenant):
    portfolio = tenant.portfolio("permit")
    first = portfolio.put("a", 1, on(0), start=on(2), latest_start=on(4))
    assert portfolio.put("a", 2, on(0), start=on(1), latest_start=on(9))["start"] == first["start"]


@pytest.mark.parametrize("policy", POLICIES["facility"])
def test_a_running_job_keeps_its_site_and_pays_to_connect_once(tenant, policy):
    resources = [{"id": id, "prices": DAILY} for id in ("first", "near")]
    portfolio = tenant.portfolio("facility", policy=policy, resources=resources, cost_per_km=None)
    portfolio.put("a", 1, on(0), **period(0, 3), connection_costs={"first": 30})
    portfolio.post("/leases", {"id": "own", "resource": "near", **period(0, 9)})
    longer = portfolio.put("a", 2, on(1), **period(0, 5), connection_costs={"first": 30, "near": 1})
    assert (longer["served_by"], longer["lease_cost"]) == (["first"], "200.00")
    assert portfolio.get("/report")["connection_cost"] == "30.00"
    assert portfolio.put("a", 3, on(2), **period(0, 5), connection_costs={"near": 1})["served_by"] == ["near"]


def test_a_running_job_that_needs_a_second_crew_keeps_its_first(tenant):
    portfolio = tenant.portfolio("cover")
    (first,) = portfolio.put("a", 1, on(0), **period(0, 3), item="b")["served_by"]
    second = portfolio.put("a", 2, on(1), **period(0, 3), item="b", redundancy=2)
    assert first in second["served_by"]
    assert {lease["resource"] for lease in second["buy"]} == set(second["served_by"]) - {first}


@pytest.mark.parametrize(
    ("fields", "code", "pointer"),
    [
        ({"start": on(1), "item": "nobody's"}, "unservable", "/item"),
        ({"start": on(0), "item": "a", "duration": "P99Y"}, "limit_exceeded", "/duration"),
        ({"item": "a"}, "invalid_request", "/start"),
        ({"start": on(0), "item": "a", "id": "b"}, "invalid_request", "/id"),
        ({"start": on(0), "item": "a", "quantity": 2}, "invalid_request", "/quantity"),
    ],
)
def test_a_refused_change_leaves_the_old_version_in_force(tenant, fields, code, pointer):
    portfolio = tenant.portfolio("cover")
    old = portfolio.put("a", 1, on(0), **period(0, 3), item="a")
    problem = portfolio.expect(422, "PUT", "/demands/a", {"version": 2, "at": on(1), **fields})
    assert (problem["code"], problem["errors"][0]["pointer"]) == (code, pointer)
    assert (portfolio.get("/demands/a"), portfolio.get()["clock"]) == (old, on(0))


def test_a_booking_that_nothing_can_serve_can_still_be_cut_short(tenant):
    portfolio = tenant.portfolio()
    portfolio.put("a", 1, on(0), **period(0, 6))
    portfolio.expect(200, "PATCH", "", {"resources": [{"id": "supplier", "retired": True}]})
    portfolio.post("/leases/ls_1/void", {"id": "no"})
    assert portfolio.put("a", 2, on(0), **period(0, 2))["status"] == "unserved"
    assert portfolio.put("a", 3, on(0), 422, **period(0, 3))["code"] == "unservable"


def test_an_id_that_looks_like_a_path_is_still_an_id(tenant):
    portfolio = tenant.portfolio()
    portfolio.put("a", 1, on(0), start=on(0))
    portfolio.put("a/versions", 7, on(0), start=on(0))
    assert portfolio.get("/demands/a%2Fversions")["version"] == 7
    assert [version["version"] for version in portfolio.items("/demands/a%2Fversions/versions")] == [7]
    portfolio.put("x" * 201, 1, on(0), 422, start=on(0))


def change_events(model, bookings):
    """Each with the day on which it arrives, in that order; and each booking's highest version."""
    random, events, highest = Random(11), [], {}
    for number in range(bookings):
        for version in range(1, random.randint(2, 4)):
            start = number // 5 + random.randint(0, 9)
            size = {"quantity": random.randint(1, 3)} if model == "units" else ALONE[model]
            body = {
                **period(start, start + random.randint(1, 6)),
                **size,
                "cancelled": random.random() < 0.15,
            }
            highest[f"b{number}"] = {**body, "version": version}
            for _ in range(random.choice([1, 1, 2])):
                events.append((number // 5 + random.random() * 4, f"b{number}", highest[f"b{number}"]))
    return sorted(events, key=lambda event: event[0]), highest


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "ahead", "bookings"), [("units", None, 300), ("units", "P1D", 60), ("cover", None, 60)]
)
def test_shuffled_and_repeated_events_end_at_the_highest_versions(tenant, model, ahead, bookings):
    portfolio = tenant.portfolio(model, buy_ahead=ahead, **one_resource(model, CARD))
    events, highest = change_events(model, bookings)
    leases, needed, today, standing = {}, Counter(), -1, {}

    def pass_days(until):
        nonlocal today
        while today < until:
            for answer in standing.values():
                if answer["status"] != "cancelled" and day(answer["start"]) <= day(on(today)) < day(
                    answer["end"]
                ):
                    needed[today] = needed[today] + answer["quantity"] if model == "units" else 1
            today += 1
            advance = portfolio.post("/advance", {"id": on(today), "at": on(today)})
            assert advance["missed"] == []
            leases.update((lease["id"], lease) for lease in advance["buy"])

    for moment, id, body in events:
        pass_days(int(moment))
        response = portfolio.send("PUT", f"/demands/{id}", {**body, "at": on(today)})
        assert response.status_code in (200, 201) or response.json()["code"] == "superseded"
        if response.status_code == 201:
            standing[id] = response.json()
            assert not leases.keys() & {lease["id"] for lease in standing[id]["buy"]}
            leases.update((lease["id"], lease) for lease in standing[id]["buy"])
    pass_days(today + 16)
    listed = {demand["id"]: demand for demand in portfolio.items("/demands")}
    assert {id: (d["version"], d["end"], d["status"] == "cancelled") for id, d in listed.items()} == {
        id: (body["version"], body["end"], body["cancelled"]) for id, body in highest.items()
    }
    assert sorted(leases) == sorted(lease["id"] for lease in portfolio.items("/leases"))
    for step, units in needed.items():
        assert sum(x["quantity"] for x in leases.values() if x["start"] <= on(step) < x["end"]) >= units
