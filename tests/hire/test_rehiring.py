"""Ending a hire and ordering another: over a gap shorter than the lead time, and to change supplier."""

from random import Random

import pytest
from msgspec.structs import replace

from app.engine.contracts.money import MICROS
from app.engine.models.hire.planner import FleetPlanner
from app.engine.portfolio import Portfolio
from app.hindsight.bookings import BookingEvent
from app.hindsight.simulator import Simulator
from app.hindsight.simulator_state import SimulatorState
from tests.hire.contracts import POLICIES, WEEKDAYS, catalogue_of, hire_body
from tests.hire.playing import DAY_0, brute_force, cost_of, horizon, job, play, random_jobs

BOOM_LIFT = {"prices": {"day": "1000", "week": "3500", "month": "10000"}, "delivery": 150, "collection": 150}
BY_THE_DAY = {"id": "near", "prices": {"day": "60"}, "delivery": 50, "collection": 50}
BY_THE_MONTH = {
    "id": "far",
    "prices": {"day": "150", "week": "400", "month": "700"},
    "delivery": 150,
    "collection": 150,
}


def orders_and_cost(body, policy, demands):
    """Advances only when that is due. An order is the step on which it is placed, its start and its units."""
    portfolio = Portfolio(catalogue_of(body), policy, 1)
    end = horizon(portfolio.catalogue, demands)
    orders = []
    for step in range(demands[0].at, end):
        answers = [portfolio.advance(step)] if portfolio.next_due == step else []
        if arrivals := [demand for demand in demands if demand.at == step]:
            answers += portfolio.post(arrivals)
        orders += [(step - DAY_0, x.start - DAY_0, x.quantity) for answer in answers for x in answer.buy]
    return orders, portfolio.bills(end) / MICROS


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("booked_on", [(0, 0), (7, 14)])
def test_the_second_hire_is_ordered_in_time_while_the_first_is_out(policy, booked_on):
    demands = [job(14, at=booked_on[0]), job(21, at=booked_on[1])]
    found = orders_and_cost(hire_body(BOOM_LIFT, buy_ahead="P7D"), policy, demands)
    assert found == ([(7, 14, 1), (14, 21, 1)], 2600)


@pytest.mark.parametrize(
    ("supplier", "demands"),
    [
        ({}, [job(14, 1, 3, at=0), job(20, 1, 2, at=0)]),
        ({}, [job(14, 1, 1, at=0), job(19, 1, 3, at=0)]),
        ({}, [job(14, 9, at=0), job(15, at=0), job(20, at=0)]),
        ({}, [job(0), job(3, at=0), job(6, at=0)]),
        ({"notice": "P2D"}, [job(14, at=0), job(21, at=0)]),
        ({"stock": 1}, [job(14, at=0), job(20, at=0), job(27, 2, at=0)]),
        ({"charged_days": WEEKDAYS[:5]}, [job(14, at=0), job(21, at=0)]),
        ({"charged_days": WEEKDAYS[:5]}, [job(18, at=0), job(21, at=0)]),
        ({"delivery": 3000}, [job(14, at=0), job(21, at=0)]),
    ],
)
def test_a_known_gap_is_bridged_only_where_that_is_cheaper(supplier, demands):
    body = hire_body(BOOM_LIFT | supplier, buy_ahead="P7D")
    assert orders_and_cost(body, "adaptive", demands)[1] == brute_force(body, demands) / MICROS


def test_one_batch_can_have_several_gaps():
    demands = [job(day, at=0) for day in (0, 7, 14)]
    found = orders_and_cost(hire_body(BOOM_LIFT, buy_ahead="P30D"), "adaptive", demands)
    assert found == ([(0, 0, 1), (0, 7, 1), (0, 14, 1)], 3900)


def test_a_gap_of_hours_is_not_bridged_at_any_price():
    body = hire_body({"prices": {"hour": "300"}}, step="hour", terms={"hour": "PT1H"}, buy_ahead="P1D")
    hours = catalogue_of(body).calendar.steps
    demands = [replace(job(hour, at=0), duration=hours(2)) for hour in (30, 40)]
    assert orders_and_cost(body, "adaptive", demands) == ([(6, 30, 1), (16, 40, 1)], 1700)


def test_adaptive_bridges_gaps_where_steady_work_earns_the_month_rate():
    """Each gap alone costs more to bridge than to hire again, which would come to 16,000."""
    supplier = {"prices": {"day": "100", "week": "500", "month": "1200"}, "delivery": 0, "collection": 0}
    demands = [job(day + 7, 4, at=day) for day in range(0, 280, 7)]
    assert cost_of(hire_body(supplier, buy_ahead="P7D"), "adaptive", demands) <= 1.1 * 12_000


def extended(body, policy, on, days=182, quantity=1):
    """The cost of a job of three days that is extended on some day, with an advance only when one is due."""
    portfolio = Portfolio(catalogue_of(body), policy, 1)
    (decision,) = portfolio.post([job(0, 3, quantity)])
    for day in range(days):
        if portfolio.next_due == DAY_0 + day:
            portfolio.advance(DAY_0 + day)
        if day == on:
            portfolio.change(DAY_0 + on, decision.promise, job(0, days, quantity, at=on))
        assert not portfolio.rules.load.shortfalls(DAY_0 + day, DAY_0 + day + 1)
    return portfolio.bills(DAY_0 + days) / MICROS


@pytest.mark.parametrize("policy", ["adaptive", "shortest"])
@pytest.mark.parametrize(
    ("suppliers", "fields", "change", "expected"),
    [
        ([{}, {}], {}, {"on": 0}, 5360),
        ([{}, {}], {}, {"on": 1}, 5360),
        ([{}, {}], {}, {"on": 1, "quantity": 40}, 40 * 5360),
        ([{}, {}], {}, {"on": 1, "days": 10}, 700),  # Too short to pay for the fees.
        ([{}, {}], {}, {"on": 1, "days": 30}, 1220),  # A day later, one month is enough.
        ([{}, {"stock": 1}], {}, {"on": 1, "quantity": 2}, 5360 + 11_020),
        ([{"notice": "P2D"}, {}], {}, {"on": 0}, 5420),
        ([{}, {}], {"buy_ahead": "P7D"}, {"on": 1}, 5440),  # On day 14, which leaves six whole months.
    ],
)
def test_an_extended_job_changes_supplier_where_that_pays(policy, suppliers, fields, change, expected):
    body = hire_body(BY_THE_DAY | suppliers[0], BY_THE_MONTH | suppliers[1], **fields)
    assert extended(body, policy, **change) == expected


def test_only_the_units_that_are_booked_for_long_change_supplier():
    demands = [job(0, 3, 5), job(3, 179, 2, at=0)]
    portfolio = Portfolio(catalogue_of(hire_body(BY_THE_DAY, BY_THE_MONTH)), "adaptive", 1)
    answers = list(play(portfolio, demands, DAY_0 + 10))
    assert [(x.resource, x.quantity) for answer in answers for x in answer.buy] == [(0, 5), (1, 2)]


def test_a_baseline_counts_the_bill_of_a_hire_that_it_replaced():
    simulator = Simulator(catalogue_of(hire_body(BY_THE_DAY, BY_THE_MONTH)), "shortest", 1, SimulatorState())
    demand = job(0, 30)
    simulator.book(BookingEvent(demand.id, DAY_0, demand, None))
    simulator.advance(DAY_0 + 40)
    assert [lease.cost // MICROS for lease in simulator.outcomes.leases] == [1000, 220]


def test_shortest_does_not_change_supplier_for_gaps_that_it_will_not_bridge():
    demands = [job(day, 5, at=0) for day in range(0, 70, 7)]
    assert cost_of(hire_body(BY_THE_DAY, BY_THE_MONTH), "shortest", demands) == 10 * 400


@pytest.mark.parametrize("policy", ["primal-dual", "adaptive"])
def test_rehiring_keeps_the_bounds(monkeypatch, policy):
    """The fees are low and the lead time long, so there are many rehires. No forecast objects to any."""
    monkeypatch.setattr(FleetPlanner, "agrees", lambda planner, rehire: True)
    rehires = 0
    for seed in range(25):
        random = Random(seed)
        supplier = BOOM_LIFT | {"notice": random.choice(["P0D", "P2D"]), "delivery": random.choice([0, 900])}
        portfolio = Portfolio(catalogue_of(hire_body(supplier, buy_ahead="P12D")), policy, 1)
        demands = random_jobs(random, portfolio.catalogue, 12, most=2, gaps=[2, 6, 9], durations=[1, 1, 2])
        for answer in play(portfolio, demands, horizon(portfolio.catalogue, demands) + 60):
            rehires += bool(answer.buy and answer.release)
            assert portfolio.bills() <= (portfolio.policy.guard_bound or portfolio.policy.chosen_cost)
    assert rehires > 25
