"""Chapter 3 and section 5.5 of the thesis, against exact optima."""

from itertools import combinations
from math import log2
from random import Random
from statistics import mean

import pytest

from app.engine.contracts.money import MICROS
from app.engine.errors import UnservableError
from app.engine.policies.thesis.set_multicover import draws_per_threshold
from app.engine.portfolio import Portfolio
from tests.support.instances import DAY_0, ITEMS, catalogue_of, on_day, post_each

SETS, HORIZON = 4, 4


def instance(seed, slacks=(0,)):
    random = Random(seed)
    cards = [{2: random.randint(1, 6), 4: random.randint(3, 12)} for _ in range(SETS)]
    serves = [ITEMS if index == 0 else {*random.sample(ITEMS, 2), "a"} for index in range(SETS)]
    catalogue, demands = catalogue_of("cover", *cards, serves=serves), []
    for day in [0, *sorted(random.choices(range(HORIZON), k=5))]:
        item, slack = random.choice(ITEMS), min(random.choice(slacks), HORIZON - 1 - day)
        redundancy = 1 if slack else random.randint(1, min(2, len(catalogue.servers[item])))
        demands.append(on_day(day, item=item, slack=slack, redundancy=redundancy))
    return catalogue, demands


def aligned_optimum(catalogue, demands):
    """Tries every set of aligned windows. Redundancy counts different resources, not windows."""
    windows = [
        (o, DAY_0 + s)
        for offers in catalogue.offers
        for o in offers
        for s in range(0, HORIZON, o.length.days)
    ]

    def serves(chosen, demand):
        meeting = (
            o for o, start in chosen if start <= demand.latest_start and demand.start < start + o.length.days
        )
        return len({o.resource for o in meeting} & set(catalogue.servers[demand.item])) >= demand.redundancy

    return min(
        sum(offer.price for offer, _ in chosen)
        for size in range(1, 7)
        for chosen in combinations(windows, size)
        if all(serves(chosen, demand) for demand in demands)
    )


def run(catalogue, demands, seed):
    """The fractional and the chosen cost."""
    portfolio, fractions = Portfolio(catalogue, "randomized", seed), {}
    for demand in demands:
        portfolio.post([demand])
        fractions |= {(w.resource, w.term, w.start): w.fraction for w in portfolio.policy.windows()}
    prices = (catalogue.resources[resource].prices[term] for resource, term, _ in fractions)
    return sum(f * c for f, c in zip(fractions.values(), prices, strict=True)), portfolio.policy.chosen_cost


@pytest.mark.parametrize("slacks", [(0,), (0, 3)], ids=["lemma 3.1", "lemma 5.5"])
def test_the_fractional_cost_is_logarithmic_in_the_candidates(slacks):
    # A round adds under 2, and a window of price c is whole after c·log2(|Q| + 1) rounds and one more.
    candidates = SETS * (2 if slacks == (0,) else 3)
    for seed in range(25):
        catalogue, demands = instance(seed, slacks)
        fractional, _ = run(catalogue, demands, seed)
        assert fractional <= 2 * (log2(candidates + 1) + 1) * aligned_optimum(catalogue, demands)


def test_rounding_costs_at_most_q_times_the_fractional_cost_on_average():
    """Lemma 3.2. One dear set among many cheap ones, so that choosing everything would break the bound."""
    cards = [{None: 1}] * 3 + [{None: 1000}] * 20
    catalogue = catalogue_of("cover", *cards, serves=["ab"] * len(cards))
    runs = [
        run(catalogue, [on_day(0, item="a"), on_day(1, item="b", redundancy=2)], seed) for seed in range(600)
    ]
    bound = draws_per_threshold(catalogue) * mean(fractional for fractional, _ in runs) + 2 * MICROS
    assert 2 * MICROS <= mean(chosen for _, chosen in runs) <= bound < 100 * MICROS


def test_thresholds_are_the_least_of_q_uniform_numbers():
    catalogue = catalogue_of("cover", *[{1: 1}] * 2000, serves=["abc"] * 2000)
    portfolio = Portfolio(catalogue, "randomized", 5)
    portfolio.post([on_day(0, item="a")])
    draws = draws_per_threshold(catalogue)
    assert mean(w.threshold for w in portfolio.policy.windows()) == pytest.approx(1 / (draws + 1), rel=0.06)


@pytest.mark.parametrize(
    ("card", "distinct_repeats", "draws"),
    [({None: 1}, False, 4), ({None: 1}, True, 6), ({1: 1, 28: 5}, False, 14), ({1: 1, None: 5}, False, 28)],
)
def test_q_counts_the_arrivals_that_one_window_can_see(card, distinct_repeats, draws):
    catalogue = catalogue_of("cover", card, card, serves=["abc", "ab"], distinct_repeats=distinct_repeats)
    assert draws_per_threshold(catalogue) == draws


def test_redundancy_takes_different_resources_not_two_terms_of_one():
    """Figure 3.2 as printed would accept the two cheap terms of the first set."""
    catalogue = catalogue_of("cover", {1: 1, 2: 1}, {1: 100}, serves=["a", "a"])
    (decision,) = Portfolio(catalogue, "randomized", 0).post([on_day(0, item="a", redundancy=2)])
    assert sorted(decision.promise.served_by) == sorted(lease.resource for lease in decision.buy) == [0, 1]


@pytest.mark.parametrize("policy", ["adaptive", "randomized", "shortest", "longest"])
def test_distinct_repeats_use_each_resource_once_for_an_item(policy):
    catalogue = catalogue_of(
        "cover", *({None: n} for n in (1, 2, 3)), serves=["ab"] * 3, distinct_repeats=True
    )
    portfolio = Portfolio(catalogue, policy, 0)
    decisions = post_each(portfolio, [on_day(day, item="a") for day in range(3)])
    assert sorted(d.promise.served_by[0] for d in decisions) == [0, 1, 2]
    assert portfolio.post([on_day(3, item="b")])[0].buy == []
    with pytest.raises(UnservableError, match="served this item before"):
        portfolio.post([on_day(3, item="a")])


def test_expired_windows_leave_the_state():
    portfolio, sizes = Portfolio(catalogue_of("cover", {1: 2, 7: 5}, serves=["a"]), "randomized", 0), []
    for day in range(700):
        portfolio.post([on_day(day, item="a")])
        assert all(window.end > DAY_0 + day for window in portfolio.policy.windows())
        sizes.append(sum(len(data) for key, data in portfolio.memory.changes().items() if "policy/" in key))
    assert max(sizes[350:]) <= 1.2 * max(sizes[:100])


def test_a_demand_rewrites_only_the_pages_of_its_own_candidates():
    catalogue = catalogue_of("cover", *[{1: 2, 7: 5}] * 320, serves=[[str(n // 8)] for n in range(320)])
    portfolio = Portfolio(catalogue, "randomized", 0)
    post_each(portfolio, [on_day(0, item=str(item)) for item in range(1, 40)])
    portfolio.memory.mark_saved(portfolio.memory.changes())
    portfolio.post([on_day(0, item="0")])
    written = [key for key in portfolio.memory.changes() if "windows" in key]
    assert 1 <= len(written) <= len(portfolio.memory.keys("policy/windows")) / 20
