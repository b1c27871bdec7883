"""The baseline `best_rate`, against small cases and against its rule written plainly."""

from collections import Counter
from functools import cache
from random import Random

import pytest

from app.engine.contracts.money import MICROS
from app.engine.models.hire.tariff import tariff_of
from app.engine.portfolio import Portfolio
from tests.hire.contracts import catalogue_of, hire_body
from tests.hire.playing import DAY_0, cost_of, job, play


@pytest.mark.parametrize(
    ("supplier", "demands", "back"),
    [
        ({}, [job(0, 4)], [7]),  # The week is paid for.
        ({}, [job(0)], [2]),  # It was needed yesterday.
        ({}, [job(0), job(3, at=0)], [7]),  # It is needed tomorrow.
        ({}, [job(0, 7), job(12, 2, at=0)], [15]),  # A second week is cheaper than hiring again.
        ({}, [job(0), job(40, at=0)], [2, 42]),
        ({"prices": {"day": "1"}}, [job(0), job(92, at=0)], [94]),
        ({"prices": {"day": "1"}}, [job(0), job(93, at=0)], [2, 95]),  # Beyond the 90 days that it reads.
        ({"notice": "P3D"}, [job(0, 8)], [9]),
    ],
)
def test_it_keeps_what_is_paid_for_or_worth_keeping_for_the_calendar(supplier, demands, back):
    portfolio = Portfolio(catalogue_of(hire_body(supplier)), "best_rate", 1)
    answers = play(portfolio, demands, DAY_0 + 100)
    assert [release.end - DAY_0 for answer in answers for release in answer.release] == back


def worth_keeping(bill, start, today, days):
    """Tries every way to split the booked days into hires."""

    @cache
    def anew(first):
        if first == len(days):
            return 0
        return min(bill(days[first], days[last] + 1) + anew(last + 1) for last in range(first, len(days)))

    kept = (bill(start, day + 1) - bill(start, today) + anew(index + 1) for index, day in enumerate(days))
    return bool(days) and min(kept) <= anew(0)


def dispatch(bill, demands, until):
    """The rule, one unit and one day at a time. Returns the cost."""
    load = Counter()
    starts = []
    cost = 0
    for today in range(DAY_0, until):
        while paying := [start for start in starts if bill(start, today + 1) > bill(start, today)]:
            days = [day for day in range(today - 1, today + 91) if load[day] >= len(starts)]
            if (days and days[0] <= today + 1) or worth_keeping(bill, paying[-1], today, days):
                break
            starts.remove(paying[-1])
            cost += bill(paying[-1], today)
        for demand in (demand for demand in demands if demand.at == today):
            load.update(
                dict.fromkeys(range(demand.start, demand.start + demand.duration.days), demand.quantity)
            )
        starts += [today] * (load[today] - len(starts))
    return (cost + sum(bill(start, until) for start in starts)) / MICROS


@pytest.mark.parametrize("seed", range(12))
def test_it_follows_its_rule_on_random_bookings(seed):
    random = Random(seed)
    body = hire_body({"delivery": random.choice([0, 125, 600]), "pro_rata": random.random() < 0.5})
    arrivals = [0, *sorted(random.choices(range(100), k=14))]
    demands = [
        job(at + random.choice([0, 5, 30]), random.randint(1, 9), random.randint(1, 4), at=at)
        for at in arrivals
    ]
    until = DAY_0 + 150
    expected = dispatch(tariff_of(catalogue_of(body), 0).bill, demands, until)
    assert cost_of(body, "best_rate", demands, until) == expected
