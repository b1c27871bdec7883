from itertools import product
from math import inf
from random import Random

import pytest
from msgspec.structs import replace

from app.engine.contracts.money import MICROS
from app.engine.errors import UnservableError
from app.engine.models.hire.tariff import tariff_of
from app.hindsight.optimum import hire
from app.hindsight.optimum.hire import solve_hire
from tests.hire.contracts import catalogue_of, hire_body, random_body
from tests.hire.playing import brute_force, job, random_jobs
from tests.support.timeouts import HANG_S


def solve(body, demands, time_limit_s=HANG_S):
    return solve_hire(catalogue_of(body), demands, time_limit_s=time_limit_s)


def test_a_unit_stays_over_a_short_gap_and_goes_back_in_a_long_one():
    optimum = solve(hire_body(), [job(0, 2), job(5, 2), job(60)])
    assert (optimum.cost, optimum.exact) == ((250 + 300 + 250 + 100) * MICROS, True)


def test_it_agrees_with_brute_force():
    exact = 0
    for seed in range(70):
        random = Random(seed)
        body = random_body(random, suppliers=[1, 2])
        demands = random_jobs(random, catalogue_of(body), 3, most=1, gaps=[0, 2, 4])
        if (expected := brute_force(body, demands)) == inf:
            with pytest.raises(UnservableError):
                solve(body, demands)
        elif (optimum := solve(body, demands)).exact:
            assert optimum.cost == expected
            exact += 1
        else:
            assert 0.9 * float(expected) <= optimum.cost <= expected
    assert exact >= 40


@pytest.mark.parametrize("prices", [{"month": "800"}, {"week": "300", "month": "800"}])
@pytest.mark.parametrize(("day", "days"), [(0, 60), (1, 60), (2, 60), (2, 61), (2, 67), (2, 121), (27, 39)])
def test_it_counts_months_from_the_start_of_a_hire(prices, day, days):
    """Day 2 is 31 January. The fees rule out a second hire, and nothing may start before the job."""
    body = hire_body({"prices": prices, "delivery": "5000"}, terms={"week": "P7D", "month": "P1M"})
    demand = job(day, days)
    bill = tariff_of(catalogue_of(body), 0).bill(demand.start, demand.start + days)
    optimum = solve(body, [demand])
    assert (optimum.cost, optimum.exact) == (bill, True)


def test_it_picks_the_starts():
    demands = [
        job(0, 3, slack=4),
        replace(job(2, 2, at=0, slack=7), starts_on=(job(2).start, job(9).start)),
        job(7, at=0),
    ]
    fixings = product(
        *([replace(d, start=s, latest_start=s, starts_on=None) for s in d.starts] for d in demands)
    )
    body = hire_body({"prices": {"day": "100", "week": "650"}})
    assert solve(body, demands).cost == min(brute_force(body, fixed) for fixed in fixings)


def test_what_is_not_exact_is_a_labelled_bound(monkeypatch):
    body, demands = hire_body({"pro_rata": True}), [job(0, 40), job(10, 33)]
    exact = solve(body, demands)
    assert exact.exact
    out_of_time = solve(body, demands, time_limit_s=0)
    assert not out_of_time.exact
    assert exact.cost / 2 < out_of_time.cost < exact.cost
    monkeypatch.setattr(hire, "_MAX_ROUNDING_ARCS", 0)
    unrounded = solve(body, demands)
    assert not unrounded.exact
    assert exact.cost - MICROS / 20 < unrounded.cost <= exact.cost
