"""Spend ≤ chosen cost ≤ factor × optimum under `primal-dual`, and the guard's bound under any forecast."""

from math import inf
from random import Random

import pytest

from app.engine.contracts.demand import Demand
from app.engine.contracts.money import MICROS
from app.engine.models.hire.bound import BillCeiling
from app.engine.models.hire.planner import FleetPlanner
from app.engine.models.hire.tariff import tariff_of
from app.engine.portfolio import Portfolio
from app.hindsight.optimum.hire import solve_hire
from tests.hire.contracts import catalogue_of, hire_body, random_body
from tests.hire.playing import DAY_0, FIRST_DAY, brute_force, job, play, random_jobs
from tests.support.timeouts import HANG_S


def contracts(count, **options):
    """Each has some supplier with no limit on stock."""
    for seed in range(count):
        random = Random(seed)
        body = random_body(random, **options)
        random.choice(body["resources"]).pop("stock", None)
        yield random, body, catalogue_of(body)


def adversary(portfolio, random, steps, cancelling=False):
    """Mostly books one unit more than will be there, at the lead time. Yields after each call."""
    calendar, promises = portfolio.catalogue.calendar, []
    first, most = calendar.step_of(FIRST_DAY), random.randint(1, 3)
    for now in range(first, first + steps):
        portfolio.advance(now)
        yield None
        start = calendar.add(now, portfolio.catalogue.buy_ahead)
        held, load = portfolio.account.holdings.total.at(start), portfolio.rules.load.promised.at(start)
        if now == first or (held < most and random.random() < 0.7):
            demand = Demand(f"d{now}", now, start, start, calendar.steps(1), held - load + 1)
            promises += [decision.promise for decision in portfolio.post([demand])]
            yield demand
        if cancelling and promises and random.random() < 0.3:
            portfolio.cancel(promises.pop())


def test_the_usual_contract_has_the_factor_6k():
    ceiling = BillCeiling(catalogue_of(hire_body()))
    assert [(steps, round(price / MICROS)) for _, steps, price in ceiling.windows] == [
        (3, 550),
        (12, 1021),
        (36, 2050),
    ]
    assert ceiling.factor() <= 18


def test_one_supplier_with_whole_days_never_has_more_than_6k():
    for _, body, _ in contracts(200, suppliers=[1], steps=["day"], buy_ahead="P0D"):
        (supplier,) = body["resources"]
        plain = {name: supplier[name] for name in ("id", "prices", "delivery", "collection")}
        if "P1M" not in plain["prices"] and "0" not in plain["prices"].values():
            assert BillCeiling(catalogue_of(body | {"resources": [plain]})).factor() <= 6 * len(
                plain["prices"]
            )


def test_a_window_that_is_chosen_after_it_began_can_hold_two_hires():
    """Only the second lies in the part after the choice, which is all that the proof counts on."""
    body = hire_body({"prices": {"day": "100", "week": "300"}, "delivery": 0, "collection": 0})
    portfolio = Portfolio(catalogue_of(body), "primal-dual", 1)
    hired, week_chosen = [], []
    for answer in play(portfolio, [job(0), job(2, 5)]):
        hired += [lease.start - DAY_0 for lease in answer.buy]
        weeks = [(w.start, w.end) for w in portfolio.policy.windows() if w.term == "week" and w.chosen]
        if weeks == [(DAY_0, DAY_0 + 7)]:
            week_chosen.append(portfolio.clock - DAY_0)
        assert portfolio.bills() <= portfolio.policy.chosen_cost
    assert (hired, week_chosen[0]) == ([0, 2], 2)


def test_the_factor_allows_for_pro_rata_that_is_rounded_down():
    """At a cent for 28 days, 41 days cost a cent too, which is less than the term's rate."""
    supplier = {"prices": {"month": "0.01"}, "delivery": 0, "collection": 0}
    plain, pro_rata = (catalogue_of(hire_body(supplier | {"pro_rata": on})) for on in (False, True))
    assert tariff_of(pro_rata, 0).bill(DAY_0, DAY_0 + 41) == MICROS // 100
    assert (BillCeiling(plain).factor(), BillCeiling(pro_rata).factor()) == (6, 7)


def test_no_bill_passes_the_ceiling():
    for random, _, catalogue in contracts(100):
        ceiling, first = BillCeiling(catalogue), catalogue.calendar.step_of(FIRST_DAY)
        for tariff in (tariff_of(catalogue, resource) for resource in ceiling.suppliers):
            for steps in (1, 2, *random.sample(range(3, 100), 10)):
                start = first + random.randrange(60)
                assert tariff.bill(start, tariff.earliest_end(start, start + steps)) <= ceiling.bill(steps)


def test_primal_dual_keeps_its_bound_against_brute_force():
    for random, body, catalogue in contracts(50, suppliers=[1, 1, 2]):
        demands = random_jobs(random, catalogue, 4, most=1, gaps=[1, 2, 4], durations=[1, 1, 2])
        portfolio = Portfolio(catalogue, "primal-dual", 1)
        for _ in play(portfolio, demands):
            assert portfolio.rules.fleet.spend() <= portfolio.policy.chosen_cost
        factor = BillCeiling(catalogue).factor() or inf
        assert portfolio.policy.chosen_cost / factor <= brute_force(body, demands)


@pytest.mark.parametrize("cancelling", [False, True])
def test_primal_dual_keeps_its_bound_against_an_adversary(cancelling):
    closest = 0
    for random, _, catalogue in contracts(14):
        portfolio, demands = Portfolio(catalogue, "primal-dual", 1), []
        for demand in adversary(portfolio, random, 90, cancelling):
            demands += [demand] if demand else []
            spend, chosen = portfolio.rules.fleet.spend(), portfolio.policy.chosen_cost
            assert spend <= chosen
            closest = max(closest, spend / max(1, chosen))
        factor = BillCeiling(catalogue).factor() or inf
        assert chosen / factor <= solve_hire(catalogue, demands, time_limit_s=HANG_S).cost
    assert closest > 0.8


def keep_all(planner, review):
    pass


def hand_back_all(planner, review):
    for hire in review.hires:
        review.hand_back(hire, review.spare(hire))


@pytest.mark.parametrize("advice", [keep_all, hand_back_all])
def test_the_guard_holds_whatever_the_forecast_advises(monkeypatch, advice):
    monkeypatch.setattr(FleetPlanner, "review", advice)
    monkeypatch.setattr(FleetPlanner, "rank", lambda planner, layer, ranked: ranked[::-1])
    closest = 0
    for random, _, catalogue in contracts(20):
        portfolio, twin = Portfolio(catalogue, "adaptive", 1), Portfolio(catalogue, "primal-dual", 1)
        gaps = [1, 3, 60] if advice is keep_all else [1, 2, 2, 3]
        demands = random_jobs(
            random, catalogue, 8 if advice is keep_all else 40, gaps=gaps, durations=[1, 1, 1, 40]
        )
        for _ in zip(play(portfolio, demands), play(twin, demands), strict=True):
            guard = portfolio.guard
            assert portfolio.rules.fleet.spend() == guard.spend <= guard.bound == 3 * twin.policy.chosen_cost
            closest = max(closest, guard.spend / max(1, guard.bound))
    assert closest > 0.5


def test_the_guard_ends_a_wait_that_would_never_end(monkeypatch):
    monkeypatch.setattr(FleetPlanner, "review", keep_all)
    portfolio = Portfolio(catalogue_of(hire_body()), "adaptive", 1)
    (answer,) = (answer for answer in play(portfolio, [job(0)], DAY_0 + 400) if answer.release)
    assert "the guard stepped in" in answer.reason
    assert answer.release[0].cost <= 3 * 550 * MICROS


def test_the_guard_counts_all_orders_of_one_answer(monkeypatch):
    monkeypatch.setattr(FleetPlanner, "rank", lambda planner, layer, ranked: ranked[::-1])
    portfolio = Portfolio(catalogue_of(hire_body({}, {"id": "dear", "delivery": "12000"})), "adaptive", 1)
    decisions = portfolio.post([job(0, days) for days in range(1, 7)])
    assert {lease.resource for decision in decisions for lease in decision.buy} == {0, 1}
    assert portfolio.guard.spend <= portfolio.guard.bound


def test_the_guard_replaces_a_busy_unit_of_a_ruinous_supplier(monkeypatch):
    monkeypatch.setattr(FleetPlanner, "rank", lambda planner, layer, ranked: ranked[::-1])
    portfolio = Portfolio(
        catalogue_of(hire_body({}, {"id": "dear", "prices": {"day": "900"}})), "adaptive", 1
    )
    answers = list(play(portfolio, [job(0, 100)]))
    assert [lease.resource for answer in answers for lease in answer.buy] == [1, 0]
    assert portfolio.guard.spend <= portfolio.guard.bound
