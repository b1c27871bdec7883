"""Money that must not be spent: on needless leases, or on days where a year is cheaper."""

import pytest

from tests.support.api import ALONE, on, one_resource, spend
from tests.support.models import POLICIES

CASES = [(model, policy) for model, policies in POLICIES.items() for policy in policies]
OUTRIGHT = {"outright": "5000"}


def days(model, count, **fields):
    return [{"id": f"d{n}", "at": on(0), "start": on(n), **ALONE[model], **fields} for n in range(count)]


def batch(portfolio, demands):
    return portfolio.post("/demands/batch", {"demands": demands})["decisions"]


@pytest.mark.parametrize(("model", "policy"), CASES)
def test_an_outright_purchase_starts_at_the_clock(tenant, model, policy):
    portfolio = tenant.portfolio(model, policy=policy, **one_resource(model, OUTRIGHT))
    answers = [portfolio.demand(f"d{lead}", on(0), start=on(lead), **ALONE[model]) for lead in (10, 5, 0)]
    assert spend(*answers) == 5000


@pytest.mark.parametrize(("prices", "cost"), [(None, 1200), (OUTRIGHT, 5000)], ids=["terms", "outright"])
@pytest.mark.parametrize("model", POLICIES)
def test_a_void_is_repaired_as_a_whole(tenant, model, prices, cost):
    portfolio = tenant.portfolio(model, **(one_resource(model, prices) if prices else one_resource(model)))
    portfolio.post("/leases", {"id": "own", "resource": "r", "start": on(0), "end": on(28)})
    assert spend(*batch(portfolio, days(model, 28)[::-1])) == 0
    assert spend(portfolio.post("/leases/own/void", {"id": "no"})) == cost


def test_a_repair_moves_demands_to_the_resource_that_is_cheapest_for_all_of_them(tenant):
    resources = [
        {"id": "daily", "prices": {"day": "90"}, "serves": ["a"]},
        {"id": "monthly", "prices": {"day": "100", "month": "1200"}, "serves": ["a"]},
    ]
    portfolio = tenant.portfolio("cover", resources=resources)
    portfolio.post("/leases", {"id": "own", "resource": "daily", "start": on(0), "end": on(28)})
    batch(portfolio, days("cover", 28))
    void = portfolio.post("/leases/own/void", {"id": "no"})
    assert (spend(void), len(void["reassigned"])) == (1200, 28)


@pytest.mark.parametrize("policy", POLICIES["facility"])
def test_a_site_that_no_client_ends_at_is_not_bought(tenant, policy):
    resources = [{"id": "a", "prices": {"day": "100"}}, {"id": "b", "prices": {"day": "300"}}]
    portfolio = tenant.portfolio("facility", policy=policy, resources=resources, cost_per_km=None)
    clients = [{"a": 20, "b": 10}, {"b": 10}]
    decisions = batch(
        portfolio, [{"id": str(n), "at": on(0), "connection_costs": c} for n, c in enumerate(clients)]
    )
    assert (spend(*decisions), [len(decision["buy"]) for decision in decisions]) == (320, [1, 0])


@pytest.mark.parametrize("limit", [None, 0])
@pytest.mark.parametrize(("count", "cost"), [(6, 400), (365, 9000)])
@pytest.mark.parametrize("model", POLICIES)
def test_a_batch_is_planned_as_one(tenant, model, count, cost, limit):
    portfolio = tenant.portfolio(model, risk_limit=limit, **one_resource(model))
    first, *others = batch(portfolio, days(model, count))
    assert (spend(first), spend(*others), first["at_risk"]) == (cost, 0, "0.00")


def test_each_unit_of_a_batch_comes_with_the_first_demand_that_needs_it(tenant):
    portfolio = tenant.portfolio(**one_resource("units"))
    week = {"at": on(0), "duration": "P7D"}
    decisions = batch(portfolio, [{"id": "a", **week, "quantity": 2}, {"id": "b", **week, "quantity": 3}])
    assert [[(x["term"], x["quantity"]) for x in d["buy"]] for d in decisions] == [
        [("week", 2)],
        [("week", 3)],
    ]


@pytest.mark.parametrize("way", ["cancel", "put", "own lease"])
@pytest.mark.parametrize("model", POLICIES)
def test_nothing_is_due_once_the_unserved_demand_is_settled(tenant, model, way):
    portfolio = tenant.portfolio(model, **one_resource(model))
    portfolio.demand("a", on(0), start=on(2), **ALONE[model])
    assert portfolio.post("/leases/ls_1/void", {"id": "no", "elsewhere": True})["next_due"] == on(0)
    if way == "cancel":
        portfolio.post("/demands/a/cancel", status=200)
    elif way == "put":
        portfolio.put("a", 1, on(1), cancelled=True)
    else:
        portfolio.post("/leases", {"id": "own", "resource": "r", "start": on(0), "end": on(9)})
    assert portfolio.get()["next_due"] is None
