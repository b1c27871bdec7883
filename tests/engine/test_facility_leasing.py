"""Chapter 4 of the thesis: the invariants, the lemmas that hold, and the printed claims that do not."""

from itertools import product
from random import Random
from typing import NamedTuple

import numpy as np
import pytest

from app.engine.contracts.money import MICROS
from app.engine.policies.thesis.facility.round import TermWindow, run_round
from app.engine.portfolio import Portfolio
from tests.support.instances import catalogue_of, cost_of, on_day

SLACK = 1e-6


class Round(NamedTuple):
    windows: list
    distances: np.ndarray
    outcome: object


def simulate(prices, rounds):
    """`prices` maps a term's length to its price at each site; `rounds` holds each step's distances."""
    steps, duals, seen, opened, played = [], np.empty(0), np.empty((0, len(rounds[0][0]))), {}, []
    for step, distances in enumerate(map(np.array, rounds)):
        windows = []
        for length, at_sites in prices.items():
            inside = np.array(steps, dtype=int) // length == step // length
            sites = list(opened.setdefault((length, step // length), []))
            windows.append(TermWindow(np.array(at_sites, dtype=float), sites, seen[inside], duals[inside]))
        outcome = run_round(windows, distances.astype(float), np.full(len(distances), np.inf))
        for length, sites in zip(prices, outcome.opened, strict=True):
            opened[length, step // length] += sites
        steps, duals, seen = (
            [*steps, *[step] * len(distances)],
            np.append(duals, outcome.duals),
            np.vstack((seen, distances)),
        )
        played.append(Round(windows, distances, outcome))
    return played


def plane_instance(seed, sites=3, steps=4):
    random = np.random.default_rng(seed)
    # Every other instance lies on a grid, so that events tie.
    place = (
        (lambda n: random.integers(0, 4, (n, 2)) * 3.0)
        if seed % 2
        else (lambda n: random.random((n, 2)) * 10)
    )
    at = place(sites)
    rounds = [np.abs(place(random.integers(1, 5))[:, None] - at).sum(axis=2) for _ in range(steps)]
    return {1: random.integers(1, 9, sites), 4: random.integers(4, 20, sites)}, rounds


def cost(played):
    leases = sum(
        w.prices[sites].sum() for r in played for w, sites in zip(r.windows, r.outcome.opened, strict=True)
    )
    return leases + sum(
        r.distances[client, site] for r in played for client, site in enumerate(r.outcome.sites)
    )


def harmonic(count):
    return sum(1 / n for n in range(1, count + 1))


def aligned_optimum(prices, rounds):
    least, subsets = np.inf, [np.array(s, dtype=bool) for s in product((0, 1), repeat=len(prices[1]))]
    for long in subsets:
        days = (
            min(
                prices[1][day].sum() + r[:, long | day].min(axis=1).sum()
                for day in subsets
                if (long | day).any()
            )
            for r in rounds
        )
        least = min(least, prices[4][long].sum() + sum(days))
    return least


def test_bids_never_pass_a_price_and_potentials_never_pass_a_dual():
    """INV1 and INV2; and a site opens only at its price, and no client pays toward two of one term."""
    for seed in range(150):
        for windows, distances, outcome in simulate(*plane_instance(seed, sites=5)):
            for window, potentials, opened in zip(windows, outcome.potentials, outcome.opened, strict=True):
                levels = np.append(potentials, outcome.duals)[:, None]
                bids = np.maximum(levels - np.vstack((window.distances, distances)), 0)
                assert (potentials <= window.duals).all()
                assert (bids.sum(axis=0) <= window.prices + SLACK).all()
                assert bids[:, opened].sum(axis=0) == pytest.approx(window.prices[opened])
                assert ((bids[:, opened] > SLACK).sum(axis=1) <= 1).all()


def rise_in_small_steps(windows, distances, step=0.004):
    """The first phase as printed: every potential rises a little at a time. Returns the new duals."""
    new, rising = np.zeros(len(distances)), np.ones(len(distances), dtype=bool)
    old = [np.zeros(len(w.duals)) for w in windows]
    is_open = [np.isin(np.arange(len(w.prices)), w.open_sites) for w in windows]
    while rising.any():
        for window, levels, sites in zip(windows, old, is_open, strict=True):
            everyone = np.append(levels, new)[:, None] - np.vstack((window.distances, distances))
            sites |= np.maximum(everyone, 0).sum(axis=0) >= window.prices
            rising &= ~(new[:, None] >= distances[:, sites]).any(axis=1)
            levels += step * (
                (levels < window.duals) & ~(levels[:, None] >= window.distances[:, sites]).any(axis=1)
            )
        new += step * rising
    return new


def test_jumping_between_events_equals_rising_in_small_steps():
    for seed in range(0, 10, 2):
        for windows, distances, outcome in simulate(*plane_instance(seed)):
            assert outcome.duals == pytest.approx(rise_in_small_steps(windows, distances), abs=0.06)


def test_a_client_travels_at_most_three_times_its_dual():
    """Proposition 4.2."""
    reconnected = 0
    for seed in range(150):
        for _, distances, outcome in simulate(*plane_instance(seed, sites=5)):
            travelled = distances[range(len(distances)), outcome.sites]
            assert (travelled <= 3 * outcome.duals + SLACK).all()
            reconnected += (travelled > outcome.duals + SLACK).sum()
    assert reconnected > 0


def test_the_duals_pay_for_the_solution_and_scale_to_a_feasible_one():
    """Lemma 4.1, then Lemma 4.4 with the harmonic number of the window's clients, then the bound."""
    for seed in range(100):
        prices, rounds = plane_instance(seed)
        played = simulate(prices, rounds)
        duals = np.concatenate([r.outcome.duals for r in played])
        assert cost(played) <= (3 + len(prices)) * duals.sum() + SLACK
        windows = [(prices[1], r.outcome.duals, r.distances) for r in played] + [
            (prices[4], duals, np.vstack(rounds))
        ]
        for at_sites, its_duals, distances in windows:
            scaled = its_duals / (2 * harmonic(len(its_duals)))
            assert (np.maximum(scaled[:, None] - distances, 0).sum(axis=0) <= at_sites + SLACK).all()
        assert duals.sum() <= 2 * harmonic(len(duals)) * aligned_optimum(prices, rounds)


def test_proposition_4_3_fails_for_a_potential_that_stopped_at_its_dual():
    """Ten clients share a day; the next day's only client pays a whole one at the very same place."""
    _, (_, _, outcome) = simulate({1: [10], 4: [100]}, [[[0]] * 10, [[0]]])
    earlier_potential, new_dual = outcome.potentials[1][0], outcome.duals[0]
    assert (earlier_potential, new_dual) == (1, 10)  # As printed, the first is at least the second.


def test_the_printed_series_h_does_not_make_the_duals_feasible():
    """Clients at a free site far away shrink the printed H to about 1 and change nothing else."""
    sites = np.array([0, 1 / 20, 1 / 400, 1000])
    crowds = [(1000, 10_000), (1 / 20, 1), (1 / 400, 25), (0, 500)]
    rounds = [np.abs(np.full((count, 1), at) - sites) for at, count in crowds]
    played = simulate({100: [1, 1, 1, 0]}, rounds)
    duals, counts = (
        np.concatenate([r.outcome.duals for r in played]),
        np.array([count for _, count in crowds]),
    )
    to_first_site = np.vstack(rounds)[:, 0]

    def bids(series):
        return np.maximum(duals / (2 * series) - to_first_site, 0).sum()

    assert bids(harmonic(counts.sum())) <= 1 < bids((counts / counts.cumsum()).sum())


def test_the_policy_chooses_what_the_rounds_open_and_spends_no_more():
    for seed in range(0, 80, 2):
        prices, rounds = plane_instance(seed)
        rounds = [np.round(distances, 3) for distances in rounds]
        catalogue = catalogue_of(
            "facility", *({1: int(a), 4: int(b)} for a, b in zip(*prices.values(), strict=True))
        )
        portfolio = Portfolio(catalogue, "primal-dual", 0)
        decisions = portfolio.post([on_day(day, costs=row) for day, r in enumerate(rounds) for row in r])
        played = simulate(prices, rounds)
        opened = sum(
            w.prices[s].sum() for r in played for w, s in zip(r.windows, r.outcome.opened, strict=True)
        )
        assert portfolio.policy.chosen_cost == opened * MICROS
        assert cost_of(decisions) <= (cost(played) + SLACK) * MICROS


def test_a_round_shares_a_site_that_no_single_client_would_open():
    catalogue = catalogue_of("facility", {1: 10}, {1: 4}, {1: 4}, {1: 4})
    demands = [on_day(0, costs=[0, *(0 if site == n else 9 for site in range(3))]) for n in range(3)]
    for_later = on_day(5, at=0, costs=[9, 0, 9, 9])
    together = Portfolio(catalogue, "primal-dual", 0).post([demands[0], for_later, *demands[1:]])
    assert [decision.promise.served_by for decision in together] == [(0,), (1,), (0,), (0,)]
    assert Portfolio(catalogue, "primal-dual", 0).post(demands[:1])[0].promise.served_by == (1,)


@pytest.mark.parametrize("policy", ["adaptive", "primal-dual", "shortest", "longest"])
def test_a_client_ends_at_the_cheapest_leased_site_even_without_a_metric(policy):
    for seed in range(20):
        random, leases = Random(seed), []
        catalogue = catalogue_of(
            "facility", *({1: random.randint(0, 9), 3: random.randint(5, 20)} for _ in range(4))
        )
        portfolio = Portfolio(catalogue, policy, 0)
        for day in range(6):
            decisions = portfolio.post(
                [on_day(day, costs=random.choices([0, 1, 4, 500], k=4)) for _ in range(4)]
            )
            for decision in decisions:  # None leans on a lease that a later answer hands over.
                leases += decision.buy
                running = {lease.resource for lease in leases if lease.end > decision.promise.start}
                assert decision.promise.served_by[0] in running
            for promise in (decision.promise for decision in decisions):
                leased = (lease.resource for lease in leases if lease.start <= promise.start < lease.end)
                assert promise.connection_cost == min(
                    promise.demand.connection_costs[site] for site in leased
                )


def test_the_least_price_beside_the_greatest_connection_cost():
    portfolio = Portfolio(catalogue_of("facility", {1: 0.000001}), "primal-dual", 0)
    assert cost_of(portfolio.post([on_day(0, costs=[10**12])])) == 10**18 + 1
