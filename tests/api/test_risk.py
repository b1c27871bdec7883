"""`at_risk`, `risk_limit` and `until`."""

from decimal import Decimal

import pytest

from tests.support.api import ALONE, on, one_resource, spend
from tests.support.models import POLICIES


def daily(portfolio, model, count):
    return [portfolio.demand(f"d{n}", on(n), **ALONE[model]) for n in range(count)]


@pytest.mark.parametrize("model", POLICIES)
def test_at_risk_is_the_cost_beyond_what_is_booked(tenant, model):
    portfolio = tenant.portfolio(model, policy="longest", **one_resource(model))
    assert portfolio.demand("a", on(0), duration="P6D", **ALONE[model])["at_risk"] == "8600.00"
    assert portfolio.demand("b", on(9), **ALONE[model])["at_risk"] == "0.00"


def test_bookings_that_are_not_yet_due_are_no_risk(tenant):
    portfolio = tenant.portfolio(buy_ahead="P0D", risk_limit=0, **one_resource("units"))
    portfolio.demand("a", on(0), start=on(1), duration="P28D")
    due = portfolio.post("/advance", {"id": "1", "at": on(1)})
    assert (due["lease_cost"], due["at_risk"]) == ("1200.00", "0.00")


@pytest.mark.slow
@pytest.mark.parametrize("model", POLICIES)
def test_no_answer_passes_the_limit_and_every_demand_is_served(tenant, model):
    free, limited, none = (
        daily(tenant.portfolio(model, id=str(limit), risk_limit=limit, **one_resource(model)), model, 45)
        for limit in (None, 300, 0)
    )
    assert [max(Decimal(a["at_risk"]) for a in run) for run in (limited, none)] == [300, 0]
    assert max(Decimal(answer["at_risk"]) for answer in free) > 300
    assert (spend(*limited) < spend(*none), spend(*none)) == (True, 4500)
    assert {answer["status"] for answer in none} == {"covered"}
    assert "above your limit of 0.00 USD" in none[-1]["reason"]


@pytest.mark.parametrize("model", POLICIES)
def test_nothing_is_staked_on_the_time_after_the_work_ends(tenant, model):
    portfolio = tenant.portfolio(model, until=on(0), **one_resource(model))
    assert spend(*daily(portfolio, model, 6)) == 600


@pytest.mark.parametrize("model", POLICIES)
def test_a_demand_is_served_when_all_that_follows_it_is_booked_past_the_end_of_the_work(tenant, model):
    portfolio = tenant.portfolio(model, until=on(5), **one_resource(model, {"day": "100", "week": "400"}))
    portfolio.demand("first", on(0), **ALONE[model])
    portfolio.demand("long", on(1), start=on(4), duration="P70D", **ALONE[model])
    assert spend(portfolio.demand("between", on(3), **ALONE[model])) == 100


def test_both_settings_are_changed_and_removed_by_patch(tenant):
    portfolio = tenant.portfolio(risk_limit="50")
    patched = portfolio.expect(200, "PATCH", "", {"until": on(9)})
    assert (patched["risk_limit"], patched["until"]) == ("50.00", on(9))
    assert [word in " ".join(patched["guarantee"]["caveats"]) for word in ("risk_limit", "until")] == [
        True
    ] * 2
    patched = portfolio.expect(200, "PATCH", "", {"risk_limit": None, "until": None})
    assert (patched["risk_limit"], patched["until"], patched["guarantee"]["caveats"]) == (None, None, [])
    refused = portfolio.expect(422, "PATCH", "", {"policy": "shortest", "risk_limit": "1"})
    assert refused["errors"][0]["pointer"] == "/risk_limit"
