"""What `adaptive` makes of demand whose best handling is plain."""

from random import Random

import pytest
from msgspec.structs import replace

from app.engine.contracts.money import MICROS
from app.engine.history import study
from app.engine.portfolio import Portfolio
from app.hindsight.optimum.hire import solve_hire
from tests.hire.contracts import WEEKDAYS, catalogue_of, hire_body
from tests.hire.playing import DAY_0, cost_of, job, play
from tests.support.timeouts import HANG_S

NEAR = {"id": "near", "prices": {"day": "90"}, "delivery": 0, "collection": 0}


def optimum(body, demands):
    return solve_hire(catalogue_of(body), demands, time_limit_s=HANG_S).cost / MICROS


def release_days(body, demands, until, history=()):
    portfolio = Portfolio(catalogue_of(body), "adaptive", 1)
    study(portfolio, history)
    return [r.end - DAY_0 for answer in play(portfolio, demands, DAY_0 + until) for r in answer.release]


@pytest.mark.parametrize(("days", "back"), [(1, 1), (4, 7), (9, 9), (21, 28), (90, 91)])
def test_a_lone_job_costs_its_own_bill_and_its_unit_stays_while_that_is_free(days, back):
    assert release_days(hire_body(), [job(0, days, 2)], 200) == [back]


@pytest.mark.parametrize(("second", "expected"), [(9, []), (60, [7])])
def test_a_unit_waits_for_a_near_booking_and_not_for_a_far_one(second, expected):
    assert release_days(hire_body(), [job(0, 4), job(second, 5, at=0)], second + 5) == expected


def test_high_fees_are_worth_a_long_wait():
    body = hire_body({"prices": {"day": "10"}, "delivery": "1000"})
    assert release_days(body, [job(0), job(90, at=0)], 90) == []


def test_history_and_until_change_what_is_expected():
    history = [job(day) for day in range(-120, 0) if day % 3]
    assert release_days(hire_body(), [job(0)], 7) == [1]
    assert release_days(hire_body(), [job(0)], 7, history) == []
    assert release_days(hire_body(until="2024-01-30"), [job(0)], 7, history) == [1]


def test_it_notices_that_steady_work_has_stopped():
    assert release_days(hire_body(), [job(day) for day in range(180) if day % 7 < 5], 300)[-1] <= 180 + 28


def test_it_says_why_it_pays_for_an_idle_unit():
    portfolio = Portfolio(catalogue_of(hire_body()), "adaptive", 1)
    reasons = [answer.reason for answer in play(portfolio, [job(0), job(2, at=0)])]
    assert reasons[3].startswith(
        "Keep 1 idle unit, although another day costs 100.00 USD: it is booked again tomorrow; "
        "hiring again, with 250.00 USD in fees, is expected to cost "
    )


def test_steady_demand_goes_to_the_supplier_with_the_long_rate():
    body, demands = hire_body({}, NEAR), [job(day) for day in range(200)]
    assert cost_of(body, "adaptive", demands) < 1.15 * optimum(body, demands)


def scattered():
    random = Random(1)
    return [
        job(day, random.randint(1, 3), random.randint(1, 3)) for day in range(300) if random.random() < 0.5
    ]


@pytest.mark.parametrize(
    ("body", "demands", "most"),
    [
        (hire_body(), scattered(), 1.25),
        (hire_body({"charged_days": WEEKDAYS[:5], "notice": "P1D"}), scattered(), 1.25),
        (hire_body(), [job(day, 2) for day in range(0, 400, 30)], 1.25),
        (hire_body(), [job(day, 1, 100_000) for day in range(200) if day % 7 < 5], 1.1),
    ],
)
def test_it_comes_close_to_the_optimum(body, demands, most):
    assert cost_of(body, "adaptive", demands) <= most * optimum(body, demands)


def test_on_hour_steps_it_keeps_a_unit_overnight():
    body = hire_body(
        {"prices": {"hour": "20", "day": "100", "week": "300"}},
        step="hour",
        terms={"hour": "PT1H", "day": "P1D", "week": "P7D"},
    )
    catalogue = catalogue_of(body)
    shifts = [replace(job(24 * day), duration=catalogue.calendar.steps(8)) for day in range(40)]
    assert (
        cost_of(body, "adaptive", shifts)
        < 1.6 * optimum(body, shifts)
        < cost_of(body, "best_rate", shifts) / 2
    )
