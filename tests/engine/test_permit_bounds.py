"""Chapter 2 and sections 5.3 and 5.4 of the thesis, against exact optima."""

from functools import cache
from itertools import pairwise, product
from math import log2
from random import Random
from statistics import mean

import pytest

from app.engine.contracts.money import MICROS
from app.engine.portfolio import Portfolio
from tests.brute_force import brute_force
from tests.support.instances import DAY_0, catalogue_of, cost_of, on_day, post_each


def optimum(card, periods):
    """Exact, for one-step permits that may fall anywhere in their (first, last) period."""

    @cache
    def least(waiting):
        if not waiting:
            return 0
        start = min(last for _, last in waiting)
        return min(
            price + least(tuple(p for p in waiting if p[0] >= start + days)) for days, price in card.items()
        )

    return least(tuple(periods)) * MICROS


def random_card(random, lengths=(1, 2, 3, 5, 8, 13)):
    return {days: random.randint(1, 3 * days + 2) for days in random.sample(lengths, random.randint(1, 3))}


def duals_of(portfolio, demands):
    """Each demand's dual, read from what it adds to a window on its first step."""

    def paid(step):
        windows = [w for w in portfolio.policy.windows() if w.start <= step < w.end]
        return max((w.dual for w in windows if w.term == next(iter(portfolio.catalogue.terms))), default=0)

    for demand in demands:
        before = paid(demand.start)
        portfolio.post([demand])
        yield paid(demand.start) - before


def test_the_worked_example():
    catalogue, demands = catalogue_of("permit", {1: 2, 4: 5}), [on_day(day) for day in (0, 1, 2, 3, 5)]
    assert [dual / MICROS for dual in duals_of(Portfolio(catalogue, "primal-dual", 0), demands)] == [
        2,
        2,
        1,
        0,
        2,
    ]
    portfolio = Portfolio(catalogue, "primal-dual", 0)
    bought = [(x.start - DAY_0, x.end - DAY_0) for d in post_each(portfolio, demands) for x in d.buy]
    assert bought == [(0, 1), (1, 2), (2, 6)]
    assert portfolio.policy.chosen_cost == 11 * MICROS
    assert optimum({1: 2, 4: 5}, [(day, day) for day in (0, 1, 2, 3, 5)]) == 7 * MICROS


@pytest.mark.parametrize("slacks", [[0], [3], [0, 1, 6]], ids=["none", "equal", "mixed"])
def test_duals_are_feasible_and_bound_the_chosen_cost(slacks):
    for seed in range(150):
        random = Random(seed)
        card, days = random_card(random), sorted(random.choices(range(30), k=12))
        periods = [(day, day + random.choice(slacks)) for day in days]
        portfolio = Portfolio(catalogue_of("permit", card), "primal-dual", 0)
        duals = list(duals_of(portfolio, [on_day(first, slack=last - first) for first, last in periods]))
        for length, price in card.items():
            for start in range(days[0], 40, length):
                meeting = (
                    y for y, (a, b) in zip(duals, periods, strict=True) if a < start + length and b >= start
                )
                assert sum(meeting) <= price * MICROS
        # How many chosen windows one dual can pay toward, Step 2's copies included.
        windows = sum(2 + (max(slacks) - 1) // length for length in card)
        factor = len(card) if slacks == [0] else 2 * windows if len(slacks) > 1 else 4 * len(card)
        assert portfolio.policy.chosen_cost <= factor * sum(duals) <= 2 * factor * optimum(card, periods)


def test_algorithm_1_keeps_its_bound_when_starts_arrive_in_any_order():
    for seed in range(100):
        random = Random(seed)
        card, days = random_card(random), random.sample(range(30), 12)
        portfolio = Portfolio(catalogue_of("permit", card), "primal-dual", 0)
        post_each(portfolio, [on_day(day, at=0) for day in days])
        assert portfolio.policy.chosen_cost <= 2 * len(card) * optimum(card, [(day, day) for day in days])


def optimum_in_periods(card, anchors, days):
    """Exact, where the terms in `anchors` are sold only in fixed periods."""

    @cache
    def least(first):
        if (step := next((day for day in days if day >= first), None)) is None:
            return 0
        ends = {length: step + length - (step - anchors.get(length, step)) % length for length in card}
        return min(price + least(ends[length]) for length, price in card.items())

    return least(0) * MICROS


def test_a_permit_keeps_the_bound_2k_with_terms_that_are_sold_in_fixed_periods():
    for seed in range(150):
        random = Random(seed)
        card, days = random_card(random, lengths=(1, 3, 7)), sorted(random.sample(range(25), 10))
        anchors = {length: random.randrange(7) for length in card if random.random() < 0.7}
        starts = {f"t{length}": DAY_0 + anchor for length, anchor in anchors.items()}
        portfolio = Portfolio(catalogue_of("permit", card, term_starts=starts), "primal-dual", 0)
        spent = cost_of(post_each(portfolio, [on_day(day) for day in days]))
        least = optimum_in_periods(card, anchors, days)
        assert least <= spent <= portfolio.policy.chosen_cost <= 2 * len(card) * least


def test_units_keep_the_bound_2k_where_lengths_divide():
    for seed in range(25):
        random = Random(seed)
        card = random_card(random, lengths=(1, 2, 4))
        demands = [on_day(day, quantity=random.randint(1, 3)) for day in sorted(random.sample(range(7), 4))]
        portfolio = Portfolio(catalogue_of("units", card), "primal-dual", 0)
        post_each(portfolio, demands)
        least = brute_force(portfolio.catalogue, demands, accrue=False)
        assert least <= portfolio.policy.chosen_cost <= 2 * len(card) * least


@pytest.mark.parametrize("policy", ["primal-dual", "randomized"])
def test_units_choose_what_one_permit_for_each_level_would(policy):
    for seed in range(20):
        random = Random(seed)
        card, loads = random_card(random), [5, *(random.randint(0, 5) for _ in range(30))]
        units = Portfolio(catalogue_of("units", card), policy, seed)
        post_each(units, [on_day(day, quantity=load * 20_000) for day, load in enumerate(loads) if load])
        permits = [Portfolio(catalogue_of("permit", card), policy, seed) for _ in range(5)]
        for level, permit in enumerate(permits):
            post_each(permit, [on_day(day) for day, load in enumerate(loads) if load > level])
        assert units.policy.chosen_cost == 20_000 * sum(permit.policy.chosen_cost for permit in permits)


@pytest.mark.parametrize("terms", [2, 3, 4])
def test_the_adversary_of_theorem_2_8_forces_a_ratio_that_grows_with_k(terms):
    card = {(2 * terms) ** k: 2**k for k in range(terms)}
    portfolio, day, days = Portfolio(catalogue_of("permit", card), "primal-dual", 0), 0, []
    while day < max(card):
        portfolio.post([on_day(day)])
        days.append(day)
        # The next demand comes on the first step that no chosen window covers.
        day = max(w.end for w in portfolio.policy.windows() if w.chosen) - DAY_0
    spent = portfolio.policy.chosen_cost
    assert terms / 3 <= spent / optimum(card, [(day, day) for day in days]) <= 2 * terms


def active_days(random, level, start=0, branches=6):
    """Theorem 2.9: part i of an active interval is active with probability 2^-i."""
    if level == 0:
        return [start]
    parts = [part for part in range(branches) if random.random() < 0.5**part]
    return [
        day
        for part in parts
        for day in active_days(random, level - 1, start + part * branches ** (level - 1))
    ]


def test_the_random_instance_of_theorem_2_9_costs_more_with_k_but_within_log_k():
    ratios = []
    for terms in (1, 3, 5):
        card, spent, least = {6**k: 2**k for k in range(terms)}, 0, 0
        for seed in range(60):
            days = active_days(Random(seed), terms - 1)
            portfolio = Portfolio(catalogue_of("permit", card), "randomized", seed)
            post_each(portfolio, map(on_day, days))
            spent += portfolio.policy.chosen_cost
            least += optimum(card, [(day, day) for day in days])
        ratios.append(spent / least)
        assert ratios[-1] <= 2 * log2(terms + 1)
    assert all(smaller < larger for smaller, larger in pairwise(ratios))


def test_algorithm_2_is_within_its_bound_in_expectation():
    for seed in range(12):
        random = Random(seed)
        card, days = random_card(random), sorted(random.sample(range(30), 14))
        costs = []
        for threshold_seed in range(25):
            portfolio = Portfolio(catalogue_of("permit", card), "randomized", threshold_seed)
            post_each(portfolio, map(on_day, days))
            costs.append(portfolio.policy.chosen_cost)
        assert mean(costs) <= 4 * log2(len(card) + 1) * optimum(card, [(day, day) for day in days])


def test_algorithm_2_does_not_depend_on_the_currency():
    for seed, scale in product(range(5), (0.001, 1000)):
        costs = []
        for factor in (1, scale):
            card = {1: 4 * factor, 7: 10 * factor, 28: 25 * factor}
            portfolio = Portfolio(catalogue_of("permit", card), "randomized", seed)
            costs.append(cost_of(post_each(portfolio, map(on_day, range(0, 60, 5)))) / factor)
        assert costs[0] == pytest.approx(costs[1])


def test_the_tight_example_of_proposition_5_4():
    card, periods = {1: 1, 16: 1.01}, [(0, 15), *((i - 1, i) for i in range(2, 16))]
    portfolio = Portfolio(catalogue_of("permit", card), "primal-dual", 0)
    post_each(portfolio, [on_day(first, slack=last - first) for first, last in periods])
    assert portfolio.policy.chosen_cost == 16 * MICROS
    assert optimum(card, periods) == pytest.approx(1.01 * MICROS)


def test_starts_out_of_order_are_served_though_proposition_5_1_fails():
    portfolio = Portfolio(catalogue_of("permit", {1: 2, 4: 3}), "primal-dual", 0)
    decisions = post_each(portfolio, [on_day(7, at=0), on_day(2, at=0, slack=3), on_day(5, at=0)])
    on_first_step = [w for w in portfolio.policy.windows() if w.start <= DAY_0 + 2 < w.end]
    assert [w.dual < {"t1": 2, "t4": 3}[w.term] * MICROS for w in on_first_step] == [True, True]
    assert [decision.promise.start - DAY_0 for decision in decisions] == [7, 4, 5]
    assert cost_of(decisions) == 5 * MICROS
