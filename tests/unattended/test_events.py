"""The feed of events."""

from datetime import date, timedelta
from random import Random

import pytest

from tests.support.api import NEEDED_FIELDS, running_api

DAY_ONLY = [{"id": "supplier", "prices": {"day": "100"}}]


def told(portfolio, type):
    return [event["data"] for event in portfolio.items("/events") if event["type"] == type]


@pytest.mark.parametrize("model", NEEDED_FIELDS)
def test_every_purchase_is_an_event_whichever_call_made_it(tenant, model):
    portfolio, need = tenant.portfolio(model), {"duration": "P3D", **NEEDED_FIELDS[model]}
    portfolio.post("/quotes", {"id": "q", "at": "2024-03-01", **need}, 200)
    bought = portfolio.demand("a", "2024-03-01", **need)["buy"]
    portfolio.demand("a", "2024-03-01", 200, **need)
    bought += portfolio.post("/leases/ls_1/void", {"id": "no"})["buy"]
    batch = [{"id": f"b{n}", "at": f"2024-0{n}-01", **need} for n in (5, 7)]
    portfolio.post("/demands/batch", {"demands": [*batch, {"id": "bad", "quantity": 0}]}, 422)
    for decision in portfolio.post("/demands/batch", {"demands": batch})["decisions"]:
        bought += decision["buy"]
    own = {"id": "own", "resource": bought[0]["resource"], "start": "2025-01-01", "end": "2025-01-02"}
    portfolio.post("/leases", own)

    assert len(bought) >= 4
    assert told(portfolio, "lease.bought") == bought
    assert told(portfolio, "lease.voided") == bought[:1]
    first = portfolio.items("/events")[0]
    assert first.keys() == {"id", "type", "portfolio", "created_at", "timestamp", "data"}


def test_the_feed_resumes_after_any_event_of_its_own(tenant):
    portfolio, other = (tenant.portfolio(id=id, resources=DAY_ONLY) for id in "pq")
    for each in (portfolio, other):
        each.demand("a", "2024-03-01", duration="P12D")
    events = portfolio.items("/events")
    assert (len(events), portfolio.items("/events", limit=5)) == (12, events)
    assert portfolio.items("/events", after=events[8]["id"], limit=2) == events[9:]
    assert portfolio.items("/events", after=events[-1]["id"]) == []
    for wrong in (other.items("/events")[0]["id"], events[-1]["id"] + "0", "ls_1"):
        problem = portfolio.expect(422, "GET", "/events", params={"after": wrong})
        assert problem["errors"][0]["pointer"] == "/query/after"


def test_what_is_missed_or_cannot_be_served_is_an_event(tenant):
    portfolio = tenant.portfolio(buy_ahead="P0D", resources=DAY_ONLY)
    portfolio.demand("late", "2024-03-01", start="2024-03-03", duration="P3D")
    missed = portfolio.post("/advance", {"id": "a", "at": "2024-03-05"})["missed"]
    affected = portfolio.post("/leases/ls_1/void", {"id": "no", "elsewhere": True})["affected"]
    missed += portfolio.demand("next", "2024-03-09")["missed"]
    assert (len(missed), len(affected)) == (2, 1)
    assert (told(portfolio, "demand.missed"), told(portfolio, "demand.unserved")) == (missed, affected)


def test_a_lease_of_more_than_a_week_is_announced_seven_days_before_its_end(tenant):
    portfolio = tenant.portfolio(policy="longest")
    (month,) = portfolio.demand("a", "2024-03-01")["buy"]
    for id, end in (("week", "2024-03-08"), ("void", "2024-03-29"), ("outright", None)):
        portfolio.post("/leases", {"id": id, "resource": "supplier", "start": "2024-03-01", "end": end})
    portfolio.post("/leases/void/void", {"id": "no"})
    for day, expected in ((21, []), (22, [month]), (23, [month]), (31, [month])):
        portfolio.post("/advance", {"id": str(day), "at": f"2024-03-{day}"})
        assert told(portfolio, "lease.expiring") == expected


def test_on_hour_steps_the_seven_days_are_local_ones(tenant):
    hourly = {"step": "hour", "timezone": "Europe/Berlin", "terms": {"day": "P1D", "month": "P28D"}}
    resources = [{"id": "supplier", "prices": {"day": "100", "month": "1000"}}]
    portfolio = tenant.portfolio(policy="longest", resources=resources, **hourly)
    (month,) = portfolio.demand("a", "2024-03-05T09:00:00+01:00")["buy"]
    assert month["end"] == "2024-04-02T09:00:00+02:00"
    for hour, expected in ((8, []), (9, [month])):
        portfolio.post("/advance", {"id": str(hour), "at": f"2024-03-26T0{hour}:00:00+01:00"})
        assert told(portfolio, "lease.expiring") == expected


@pytest.mark.slow
def test_each_end_is_announced_once_across_workers_voids_and_leaps(tenant, database_url):
    random, today, leases, due = Random(1), date(2014, 1, 1), {}, set()
    with running_api(database_url) as other:
        portfolio = tenant.portfolio(policy="longest")
        portfolio.demand("first", str(today))
        for number in range(80):
            caller, action = portfolio.through(other if number // 10 % 2 else tenant.http), random.random()
            if action < 0.6:
                today += timedelta(random.choice([0, 1, 1, 3, 70]))
                caller.demand(str(number), str(today), quantity=random.randint(1, 9))
            elif action < 0.85:
                start, end = today - timedelta(3), today + timedelta(random.choice([2, 5, 9, 66, 150]))
                own = {"id": f"own{number}", "resource": "supplier", "start": str(start), "end": str(end)}
                caller.post("/leases", own)
            elif live := [id for id, lease in leases.items() if lease["status"] == "active"]:
                caller.post(f"/leases/{random.choice(live)}/void", {"id": str(number)})
            leases = {lease["id"]: lease for lease in portfolio.items("/leases")}
            for id, lease in leases.items():
                start, end = date.fromisoformat(lease["start"]), date.fromisoformat(lease["end"])
                if lease["status"] != "void" and start < end - timedelta(7) <= today:
                    due.add(id)
            assert sorted(lease["id"] for lease in told(portfolio, "lease.expiring")) == sorted(due)
    assert len(due) > 15


def test_an_id_without_its_digest_is_still_valid_in_after(tenant):
    portfolio = tenant.portfolio(policy="shortest")
    portfolio.demand("a", "2024-03-01", duration="P3D")
    first, *later = portfolio.items("/events")
    assert portfolio.items("/events", after=first["id"].rpartition("_")[0]) == later
