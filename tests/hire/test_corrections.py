"""What the user corrects afterwards: a part that is void, a return that is entered late, and references."""

import pytest

from tests.hire.firm import YARD, advance, book, enter, every_policy, savings, spent, yard
from tests.support.api import on


@every_policy
def test_a_return_that_is_entered_late_costs_what_it_did_and_is_no_saving(tenant, policy):
    portfolio = yard(tenant, policy)
    book(portfolio, "job", 1, at=0, start=0, end=10)
    advance(portfolio, 1, 10)
    assert (spent(portfolio), savings(portfolio)[1]) == (850, 0)
    before = savings(portfolio)
    answer = portfolio.post("/leases/ls_1/release", {"id": "late", "end": on(7)})
    assert [(r["quantity"], r["end"], r["cost"]) for r in answer["release"]] == [(1, on(7), "550.00")]
    assert (answer["buy"], answer["withdraw"], spent(portfolio)) == ([], [], 550)
    assert savings(portfolio) <= before
    assert advance(portfolio, 11)[0]["missed"] == []
    assert portfolio.get("/demands/job")["status"] == "covered"
    assert portfolio.get("/leases/ls_1")["bill"] == portfolio.get("/report")["committed"] == "550.00"


def test_it_replaces_a_later_release_of_as_many_units_and_a_running_job_gets_another(tenant):
    portfolio = yard(tenant, "shortest")
    book(portfolio, "short", 1, at=0, start=0, end=9, quantity=3)
    book(portfolio, "short", 2, at=0, start=0, end=9, quantity=3)
    book(portfolio, "long", 1, at=8, start=9, end=30)
    advance(portfolio, 9, 10)
    portfolio.post("/leases/ls_1/release", {"id": "one", "end": on(7), "quantity": 1})
    assert [(r["quantity"], r["end"]) for r in portfolio.items("/releases")] == [(1, on(9)), (1, on(7))]
    rest = portfolio.post("/leases/ls_1/release", {"id": "rest", "end": on(7)})
    assert [(lease["start"], lease["quantity"]) for lease in rest["buy"]] == [(on(10), 1)]
    assert [r["status"] for r in portfolio.items("/releases")] == ["void", "done", "done"]
    assert spent(portfolio) == 3 * 550 + 350


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"end": on(0)}, "must lie after the hire's start"),
        ({"end": on(3), "quantity": 2}, "had only 1 unit out"),
        ({"end": on(8)}, "were back by"),
    ],
)
def test_a_return_that_cannot_have_happened_is_refused(tenant, body, cause):
    portfolio = yard(tenant, "shortest")
    book(portfolio, "job", 1, at=0, start=0, end=7)
    advance(portfolio, 7, 9)
    assert cause in portfolio.post("/leases/ls_1/release", {"id": "late", **body}, 422)["detail"]


@every_policy
def test_a_supplier_who_has_only_some_leaves_the_rest_to_another(tenant, policy):
    portfolio = yard(tenant, policy, others=[YARD | {"id": "other", "delivery": "150"}])
    book(portfolio, "job", 1, at=0, start=0, end=7, quantity=5)
    answer = portfolio.post("/leases/ls_1/void", {"id": "short", "quantity": 2, "elsewhere": True})
    assert [(lease["resource"], lease["quantity"]) for lease in answer["buy"]] == [("other", 2)]
    listed = portfolio.get("/leases/ls_1")
    assert [listed[name] for name in ("status", "quantity", "withdrawn")] == ["active", 3, 2]
    assert answer["withdraw"] == portfolio.items("/withdrawals") == []
    assert "only 3 units" in portfolio.post("/leases/ls_1/void", {"id": "more", "quantity": 4}, 422)["detail"]
    advance(portfolio, 1, 6)
    assert spent(portfolio) == 3 * 550 + 2 * 575
    assert portfolio.get("/report")["utilisation"] == 1


def test_only_hire_takes_a_quantity_on_a_void(tenant):
    portfolio = tenant.portfolio("units")
    portfolio.demand("job", on(0), quantity=2)
    assert "hire can" in portfolio.post("/leases/ls_1/void", {"id": "v", "quantity": 1}, 422)["detail"]


@every_policy
@pytest.mark.parametrize("part", [{}, {"quantity": 1}])
def test_a_void_that_the_user_makes_is_no_saving(tenant, policy, part):
    portfolio = yard(tenant, policy, buy_ahead="P10D")
    book(portfolio, "job", 1, at=0, start=9, end=14, quantity=2)
    portfolio.put("job", 2, on(2), cancelled=True)
    portfolio.post("/leases/ls_1/void", {"id": "agreed", **part})
    advance(portfolio, 3, 9)
    assert spent(portfolio) == (350 if part else 0)
    assert savings(portfolio) == (0, 0)


def test_a_reference_shows_wherever_its_lease_or_release_does(tenant):
    portfolio = yard(tenant, "shortest")
    book(portfolio, "job", 1, at=0, start=0, end=3)
    assert portfolio.expect(200, "PATCH", "/leases/ls_1", {"reference": "=C-7"})["reference"] == "=C-7"
    assert portfolio.get("/hires")["hires"][0]["reference"] == "=C-7"
    assert advance(portfolio, 3)[0]["release"][0]["lease_reference"] == "=C-7"
    portfolio.expect(200, "PATCH", "/releases/rl_1", {"reference": "OH 1"})
    assert portfolio.items("/leases")[0]["releases"][0]["reference"] == "OH 1"
    assert [event["data"]["reference"] for event in portfolio.items("/events")] == ["=C-7", "OH 1"]
    assert portfolio.expect(200, "PATCH", "/leases/ls_1", {"reference": None})["reference"] is None
    assert "reference" not in portfolio.items("/events")[0]["data"]
    portfolio.expect(422, "PATCH", "/leases/ls_1", {})
    portfolio.expect(404, "PATCH", "/releases/rl_9", {"reference": "x"})


@every_policy
@pytest.mark.parametrize("part", [{}, {"quantity": 1}])
def test_a_hire_that_was_entered_in_error_is_voided_in_the_baselines_too(tenant, policy, part):
    portfolio = yard(tenant, policy)
    advance(portfolio, 28)
    enter(portfolio, "wrong", 1, quantity=2)
    advance(portfolio, 29, 30)
    portfolio.post("/leases/wrong/void", {"id": "v", **part})
    report = portfolio.get("/report")
    assert report["committed"] == report["shortest_cost"] == report["best_rate_cost"]
    assert spent(portfolio) == (1050 if part else 0)
