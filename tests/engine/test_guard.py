"""On every prefix of any demand, `adaptive` spends at most three times what the thesis policy does."""

from dataclasses import replace
from itertools import accumulate, groupby
from random import Random

import pytest

from app.engine import history
from app.engine.contracts.money import MICROS
from app.engine.planning.choice import Choice, Plan, fill
from app.engine.policies.baselines.fixed_term import repeat
from app.engine.portfolio import Portfolio
from app.engine.registry import MODELS
from app.engine.time.calendar import Length
from app.engine.time.timeline import Timeline
from app.hindsight.arrivals import calls
from tests.support.instances import (
    DAY_0,
    catalogue_of,
    cost_of,
    on_day,
    post_each,
    random_catalogue,
    random_demands,
    with_constraints,
)
from tests.support.models import POLICIES

CARD = {1: 10, 7: 30, 28: 80, 365: 500}
FIELDS = {"permit": {}, "units": {"quantity": 3}, "cover": {"item": "a"}, "facility": {"costs": [1, 3]}}


def two_resources(model):
    return catalogue_of(model, CARD, CARD, serves=["a", "a"] if model == "cover" else ())


def make_reckless(portfolio):
    """Swap the learner's advice for the worst: ten of the dearest lease, as far away as possible."""
    account, learner = portfolio.account, portfolio.rules.learner

    def dearest(offers):
        return max(offers, key=lambda offer: offer.price)

    def plan(shortfalls, budget):
        needs = [span._replace(value=10 * span.value) for span in shortfalls]
        return Plan(repeat(account, dearest(account.catalogue.best_offers), Timeline(), needs), "x")

    def choices(demand, reach):
        resources = sorted(reach, key=reach.get, reverse=True)[: demand.redundancy]
        end = account.calendar.add(demand.start, demand.duration)
        orders = [order for resource in resources for order in fill(account, resource, demand.start, end)]
        orders.append(account.order(dearest(account.catalogue.offers[resources[0]]), end, 10))
        yield Choice(demand.start, tuple(resources), orders, "x")

    learner.plan, learner.choices, learner.place = plan, choices, lambda demand: demand.start
    return portfolio


def spend_after_each_call(portfolio, demands):
    def cost(step, index):
        if index is None:
            return sum(lease.cost for lease in portfolio.advance(step).buy)
        return cost_of(portfolio.post([demands[index]]))

    return list(accumulate(cost(*call) for call in calls(portfolio.catalogue, demands)))


def assert_guarded(portfolio, demands):
    thesis = Portfolio(portfolio.catalogue, portfolio.catalogue.spec.thesis_policy, portfolio.seed)
    ours, theirs = (spend_after_each_call(p, demands) for p in (portfolio, thesis))
    assert all(a <= 3 * b for a, b in zip(ours, theirs, strict=True))
    assert portfolio.guard.shadow_spend == theirs[-1]
    assert ours[-1] <= portfolio.guard.spend <= portfolio.guard.bound - portfolio.guard.reserve


@pytest.mark.parametrize("reckless", [False, True], ids=["real learner", "reckless learner"])
@pytest.mark.parametrize("model", POLICIES)
def test_the_bound_holds_on_random_demand(model, reckless):
    for seed in range(30):
        random = Random(seed)
        catalogue = random_catalogue(random, model)
        if catalogue.pooled and seed % 3 == 0:
            catalogue = replace(catalogue, buy_ahead=Length(days=seed % 2))
        portfolio = Portfolio(catalogue, "adaptive", seed)
        assert_guarded(
            make_reckless(portfolio) if reckless else portfolio, random_demands(random, catalogue, 30)
        )


@pytest.mark.slow
@pytest.mark.parametrize("reckless", [False, True], ids=["real learner", "reckless learner"])
@pytest.mark.parametrize("model", POLICIES)
def test_the_bound_holds_with_capacities_chosen_days_fixed_periods_and_batches(model, reckless):
    for seed in range(25):
        random = Random(seed)
        catalogue, demands = with_constraints(random, random_catalogue(random, model), 30)
        ours, theirs = (
            Portfolio(catalogue, name, seed) for name in ("adaptive", MODELS[model].thesis_policy)
        )
        if reckless:
            make_reckless(ours)
        spent = shadow = 0
        for batch in ([*batch] for _, batch in groupby(demands, key=lambda d: d.at if seed % 2 else d.id)):
            spent, shadow = spent + cost_of(ours.post(batch)), shadow + cost_of(theirs.post(batch))
            assert spent <= ours.guard.spend <= 3 * shadow - ours.guard.reserve
            assert ours.guard.shadow_spend == shadow


def test_the_bound_holds_with_distinct_repeats():
    for seed in range(20):
        random = Random(seed)
        cards = [{1: random.randint(1, 50), 9: random.randint(20, 200)} for _ in range(8)]
        catalogue = catalogue_of("cover", *cards, serves=["ab"] * 8, distinct_repeats=True)
        demands = [on_day(day // 2, item="ab"[day % 2], slack=random.choice([0, 3])) for day in range(16)]
        assert_guarded(make_reckless(Portfolio(catalogue, "adaptive", seed)), demands)


@pytest.mark.slow
@pytest.mark.parametrize("model", POLICIES)
def test_the_bound_holds_when_demand_stops_as_soon_as_a_long_lease_is_bought(model):
    portfolio, demands, day, long_leases = Portfolio(two_resources(model), "adaptive", 1), [], 0, 0
    while len(demands) < 200:
        demands.append(on_day(day, **FIELDS[model]))
        (decision,) = portfolio.post(demands[-1:])
        day = max([day + 1, *(lease.end - DAY_0 for lease in decision.buy)])
        long_leases += any(lease.term != "t1" for lease in decision.buy)
    assert long_leases > 0
    assert_guarded(Portfolio(two_resources(model), "adaptive", 1), demands)


@pytest.mark.parametrize("model", POLICIES)
def test_the_bound_holds_when_a_busy_year_is_followed_by_stragglers(model):
    days = [*range(365), *range(400, 4000, 366)]
    assert_guarded(
        Portfolio(two_resources(model), "adaptive", 1), [on_day(day, **FIELDS[model]) for day in days]
    )


@pytest.mark.parametrize("model", POLICIES)
def test_the_reason_says_when_the_guard_stepped_in(model):
    portfolio = make_reckless(Portfolio(two_resources(model), "adaptive", 1))
    assert "the guard stepped in" in portfolio.post([on_day(0, **FIELDS[model])])[0].reason


@pytest.mark.parametrize("model", POLICIES)
def test_history_counts_toward_the_budget_and_buys_nothing(model):
    past = [on_day(day, **FIELDS[model]) for day in range(60)]
    portfolio = Portfolio(two_resources(model), "adaptive", 1)
    history.study(portfolio, past)
    thesis = Portfolio(two_resources(model), MODELS[model].thesis_policy, 1)
    assert portfolio.guard.headroom == 2 * cost_of(post_each(thesis, past))
    assert (portfolio.clock, portfolio.last_lease) == (None, 0)


@pytest.mark.parametrize("model", POLICIES)
def test_a_first_booking_costs_its_cheapest_mix(model):
    catalogue = catalogue_of(model, {1: 100, 3: 250, 7: 500}, serves=["a"] if model == "cover" else ())
    fields = {"cover": {"item": "a"}, "facility": {"costs": [0]}}.get(model, {})
    for seed in range(5):
        assert (
            cost_of(Portfolio(catalogue, "adaptive", seed).post([on_day(0, days=8, **fields)]))
            == 600 * MICROS
        )


@pytest.mark.parametrize("lead", [0, 7])
def test_a_first_booking_costs_its_cheapest_mix_when_bought_as_it_comes_due(lead):
    catalogue = catalogue_of("units", {1: 100, 3: 250, 7: 500}, buy_ahead=Length())
    spent = spend_after_each_call(Portfolio(catalogue, "adaptive", 1), [on_day(lead, at=0, days=8)])
    assert spent[-1] == 600 * MICROS
