"""What every policy of every model must do. A new policy joins by being listed in the registry."""

from collections import Counter
from random import Random

import pytest
from msgspec.structs import replace

from app.engine.portfolio import Portfolio
from app.engine.state.memory import Memory
from tests.support.instances import cost_of, post_each, random_catalogue, random_demands
from tests.support.models import POLICIES

CASES = [(model, policy) for model, policies in POLICIES.items() for policy in policies]
pytestmark = pytest.mark.parametrize(
    ("model", "policy"), [*CASES, ("permit", "lookback"), ("units", "lookback")]
)


def instances(model, count):
    for seed in range(count):
        random = Random(f"{model}{seed}")
        catalogue = random_catalogue(random, model)
        yield catalogue, random_demands(random, catalogue, 30)


def reopened(portfolio):
    portfolio.memory.mark_saved(portfolio.memory.changes())
    return Portfolio(
        portfolio.catalogue, portfolio.policy_name, portfolio.seed, Memory(portfolio.memory.saved)
    )


def test_each_demand_is_served_by_real_leases_that_are_not_backdated(model, policy):
    for catalogue, demands in instances(model, 20):
        calendar, portfolio, leases, load = catalogue.calendar, Portfolio(catalogue, policy, 1), [], Counter()
        for demand, decision in zip(demands, post_each(portfolio, demands), strict=True):
            promise = decision.promise
            assert demand.start <= promise.start <= demand.latest_start
            assert promise.end == calendar.add(promise.start, demand.duration)
            assert decision.reason.endswith(".")
            for lease in decision.buy:
                assert lease.start >= demand.at
                assert lease.end == calendar.add(lease.start, catalogue.terms[lease.term])
                assert lease.price == catalogue.resources[lease.resource].prices[lease.term]
            leases += decision.buy
            for step in range(promise.start, promise.end):
                running = [lease for lease in leases if lease.start <= step < lease.end]
                load[step] = load[step] + demand.quantity if model == "units" else 1
                assert sum(lease.quantity for lease in running) >= load[step]
                if not catalogue.pooled:
                    assert set(promise.served_by) <= {lease.resource for lease in running}
            if not catalogue.pooled:
                reach = catalogue.reach(demand)
                assert len(set(promise.served_by)) == demand.redundancy
                assert promise.connection_cost == sum(reach[resource] for resource in promise.served_by)
        assert [lease.number for lease in leases] == list(range(1, len(leases) + 1))
        if policy in ("primal-dual", "randomized"):
            assert sum(lease.cost for lease in leases) <= portfolio.policy.chosen_cost


def test_equal_seeds_give_equal_decisions_however_often_the_state_is_reloaded(model, policy):
    for catalogue, demands in instances(model, 10):
        kept, reloaded = Portfolio(catalogue, policy, 7), Portfolio(catalogue, policy, 7)
        for demand in demands:
            assert kept.post([demand]) == reloaded.post([demand])
            reloaded = reopened(reloaded)
        assert kept.memory.changes() == reloaded.memory.saved


def test_a_batch_is_decided_like_single_demands(model, policy):
    for catalogue, demands in instances(model, 5):
        demands = list({demand.at: demand for demand in demands}.values())  # Those of one step form a round.
        assert Portfolio(catalogue, policy, 1).post(demands) == post_each(
            Portfolio(catalogue, policy, 1), demands
        )


def test_nothing_is_bought_for_what_own_leases_serve(model, policy):
    for catalogue, demands in instances(model, 5):
        portfolio = Portfolio(catalogue, policy, 1)
        for resource in range(len(catalogue.resources)):
            portfolio.hold(resource, demands[0].at - 5, demands[-1].at + 100, 100_000)
        assert [lease for decision in post_each(portfolio, demands) for lease in decision.buy] == []


def test_a_cancelled_demand_leaves_its_leases_to_the_next(model, policy):
    for catalogue, demands in instances(model, 5):
        portfolio = Portfolio(catalogue, policy, 1)
        (first,) = portfolio.post(demands[:1])
        portfolio.cancel(first.promise)
        again = portfolio.post([replace(demands[0], id="again")])
        # A facility may still open a nearer site.
        assert cost_of(again) == 0 or (
            model == "facility" and again[0].promise.connection_cost <= cost_of([first])
        )
