"""Capacities, chosen days, deadlines for sites, and terms that are sold in fixed periods."""

import pytest

from tests.support.api import ALONE, on, one_resource, portfolio_body, spend
from tests.support.models import POLICIES

CASES = [(model, policy) for model, policies in POLICIES.items() for policy in policies]
ASSIGNED = [case for case in CASES if case[0] in ("cover", "facility")]
DAILY = {"day": "100"}


def leased(answer):
    return sum(lease["quantity"] for lease in answer["buy"])


@pytest.mark.parametrize(("model", "policy"), ASSIGNED)
def test_weights_add_up_and_a_full_resource_is_leased_again(tenant, model, policy):
    portfolio = tenant.portfolio(model, policy=policy, **one_resource(model, DAILY, capacity=5))
    answers = [
        portfolio.demand(str(n), on(0), quantity=w, **ALONE[model]) for n, w in enumerate([3, 2, 1, 15])
    ]
    assert [leased(answer) for answer in answers] == [1, 0, 1, 3]
    portfolio.post("/demands/0/cancel", status=200)
    assert leased(portfolio.demand("fits", on(0), quantity=7, **ALONE[model])) == 0
    assert leased(portfolio.put("1", 1, on(0), start=on(0), quantity=3, **ALONE[model])) == 1


@pytest.mark.parametrize(("far", "site"), [(40, "far"), (400, "near")])
@pytest.mark.parametrize("policy", POLICIES["facility"])
def test_a_spare_place_further_away_is_weighed_against_one_more_lease(tenant, policy, far, site):
    resources = [{"id": id, "prices": DAILY, "capacity": 2} for id in ("near", "far")]
    portfolio = tenant.portfolio("facility", policy=policy, resources=resources, cost_per_km=None)
    portfolio.demand("fills", on(0), quantity=2, connection_costs={"near": 0})
    portfolio.demand("opens", on(0), connection_costs={"far": 0})
    assert portfolio.demand("next", on(0), connection_costs={"near": 0, "far": far})["served_by"] == [site]


def test_a_new_capacity_applies_to_leases_bought_from_then_on(tenant):
    fields = one_resource("cover", DAILY)
    portfolio = tenant.portfolio("cover", **fields)
    for number in range(3):
        portfolio.demand(f"early{number}", on(0), item="a")
    portfolio.expect(200, "PATCH", "", {"resources": [{**fields["resources"][0], "capacity": 2}]})
    assert leased(portfolio.demand("heavy", on(0), item="a", quantity=9)) == 0
    assert leased(portfolio.demand("tomorrow", on(0), start=on(1), item="a", quantity=4)) == 2
    assert leased(portfolio.post("/leases/ls_1/void", {"id": "no"})) == 6
    portfolio.expect(200, "PATCH", "", {"resources": fields["resources"]})
    assert leased(portfolio.demand("more", on(0), start=on(1), item="a", quantity=50)) == 1


def test_a_repair_counts_the_room_that_a_demand_keeps_at_its_other_resource(tenant):
    resources = [
        {"id": id, "prices": prices, "serves": ["a"], "capacity": 1}
        for id, prices in {
            "gone": {"day": "1"},
            "dear": {"day": "100"},
            "kept": {"day": "150", "week": "160"},
        }.items()
    ]
    portfolio = tenant.portfolio("cover", resources=resources)
    for id, resource, quantity in (("two", "gone", 2), ("one", "kept", 1)):
        portfolio.post(
            "/leases", {"id": id, "resource": resource, "start": on(0), "end": on(7), "quantity": quantity}
        )
    portfolio.demand("pair", on(0), item="a", redundancy=2, duration="P1D")
    portfolio.demand("single", on(0), item="a", duration="P1D")
    void = portfolio.post("/leases/two/void", {"id": "no", "elsewhere": True})
    assert (spend(void), void["affected"]) == (200, [])


def test_a_void_names_only_the_demands_that_no_longer_fit(tenant):
    portfolio = tenant.portfolio("cover", **one_resource("cover", DAILY, capacity=2))
    for name in "abc":
        portfolio.demand(name, on(0), item="a")
    void = portfolio.post("/leases/ls_1/void", {"id": "no", "elsewhere": True})
    assert [gap["demand_id"] for gap in void["affected"]] == ["c"]


@pytest.mark.parametrize("policy", POLICIES["facility"])
def test_a_client_waits_for_a_site_that_will_be_open_anyway(tenant, policy):
    portfolio = tenant.portfolio("facility", policy=policy, **one_resource("facility", DAILY))
    portfolio.demand("fixed", on(0), start=on(3), **ALONE["facility"])
    patient = portfolio.demand("patient", on(0), latest_start=on(6), **ALONE["facility"])
    assert (patient["start"], patient["buy"]) == (on(3), [])


@pytest.mark.parametrize(("model", "policy"), CASES)
def test_a_demand_starts_on_one_of_its_days(tenant, model, policy):
    portfolio = tenant.portfolio(model, policy=policy, **one_resource(model, DAILY))
    portfolio.post("/leases", {"id": "own", "resource": "r", "start": on(5), "end": on(10)})
    shares = portfolio.demand("a", on(0), starts_on=[on(15), on(1), on(8)], **ALONE[model])
    alone = portfolio.demand("b", on(2), starts_on=[on(1), on(4), on(11)], **ALONE[model])
    assert (shares["start"], spend(shares), alone["start"] in (on(4), on(11)), spend(alone)) == (
        on(8),
        0,
        True,
        100,
    )


@pytest.mark.parametrize(("model", "policy"), CASES)
def test_a_pass_that_is_bought_late_ends_with_its_month(tenant, model, policy):
    fields = {**one_resource(model, {"month": "90"}), "terms": {"month": "P1M"}}
    portfolio = tenant.portfolio(model, policy=policy, term_starts={"month": "2026-01-01"}, **fields)
    answer = portfolio.demand("a", "2024-01-30", duration="P4D", **ALONE[model])
    assert [(lease["start"], lease["end"], lease["cost"]) for lease in answer["buy"]] == [
        ("2024-01-30", "2024-02-01", "90.00"),
        ("2024-02-01", "2024-03-01", "90.00"),
    ]
    late, early = (
        portfolio.demand(d, "2024-01-30", start=d, **ALONE[model]) for d in ("2024-03-20", "2024-03-02")
    )
    assert (spend(late), spend(early)) == (90, 0)
    assert {window["start"][-2:] for window in portfolio.get("/state")["windows"]} <= {"01"}


@pytest.mark.parametrize(
    ("model", "fields", "pointer"),
    [
        ("units", {"term_starts": {}}, "/term_starts"),
        ("units", {"term_starts": {"decade": on(0)}}, "/term_starts/decade"),
        ("units", {"term_starts": {"week": "2024-01-01T09:00:00Z"}}, "/term_starts/week"),
        (
            "units",
            {"term_starts": {"outright": on(0)}, **one_resource("units", {"outright": 1})},
            "/term_starts/outright",
        ),
        ("units", one_resource("units", capacity=2), "/resources/0/capacity"),
        ("cover", one_resource("cover", capacity=0), "/resources/0/capacity"),
    ],
)
def test_a_contradictory_portfolio_is_refused_by_its_field(tenant, model, fields, pointer):
    problem = tenant.post("/v1/portfolios", portfolio_body(model, **fields), 422)
    assert problem["errors"][0]["pointer"] == pointer


def test_no_bound_is_claimed_against_the_optimum_with_capacities(tenant):
    fields = one_resource("facility", capacity=2)
    assert tenant.portfolio("facility", policy="primal-dual", **fields).get()["guarantee"]["against"] is None
    assert tenant.portfolio("facility", id="guarded", **fields).get()["guarantee"]["factor"] == 3
