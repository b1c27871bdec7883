"""Spend ≤ chosen cost ≤ factor × optimum + an allowance for each unit booked; the guard; the lower bound."""

from random import Random

import pytest

from app.engine.contracts.decision import NO_SUPPLIER
from app.engine.contracts.demand import Demand
from app.engine.contracts.money import MICROS
from app.engine.models.hire.bound import BillCeiling
from app.engine.models.hire.sites.bound import SiteBound
from app.engine.models.hire.sites.planner import SitePlanner
from app.engine.models.hire.tariff import tariff_of
from app.engine.portfolio import Portfolio
from app.engine.time.calendar import FOREVER
from app.hindsight.optimum.hire import solve_hire
from tests.hire.contracts import catalogue_of, hire_body, random_body
from tests.hire.playing import DAY_0, FIRST_DAY, job, play, random_jobs
from tests.hire.sites.playing import at_sites, brute_force
from tests.support.timeouts import HANG_S


def contracts(count, **options):
    """Each has some supplier with no limit on stock."""
    for seed in range(count):
        random = Random(seed)
        body = random_body(random, transfer=random.choice(["0", "3", "25", "150"]), **options)
        random.choice(body["resources"]).pop("stock", None)
        yield random, body, catalogue_of(body)


def bound_of(catalogue):
    return SiteBound(catalogue, BillCeiling(catalogue))


def tiny_instances(count):
    for random, body, catalogue in contracts(count, suppliers=[1]):
        demands = at_sites(
            random, random_jobs(random, catalogue, 3, most=1, gaps=[0, 1, 3], durations=[1, 2]), "AB"
        )
        yield catalogue, demands, brute_force(body, demands)


def adversary(portfolio, random, steps):
    """Books at the lead time, mostly where no unit is idle, and sometimes cancels. Yields after each call."""
    calendar = portfolio.catalogue.calendar
    first = calendar.step_of(FIRST_DAY)
    busy_share = random.choice([0.15, 0.5, 0.9])
    promises = []
    for now in range(first, first + steps):
        portfolio.advance(now)
        yield
        start = calendar.add(now, portfolio.catalogue.buy_ahead)
        while now == first or random.random() < busy_share * 0.7:
            idle = {site.name for site in portfolio.rules.fleet.sites if site.spare.at(start) > 0}
            site = random.choice([name for name in "ABCDEF" if name not in idle] or "A")
            duration = calendar.steps(random.choice([1, 1, 1, 2, 9, 40]))
            demand = Demand(
                f"d{len(promises)}", now, start, start, duration, random.choice([1, 1, 3]), site=site
            )
            promises.append(portfolio.post([demand])[0].promise)
            yield
            if now == first:
                break
        if promises and promises[-1].start >= start and random.random() < 0.1:
            portfolio.cancel(promises.pop())


def test_the_usual_contract_has_a_plain_bound():
    bound = bound_of(catalogue_of(hire_body(transfer="95")))
    assert (round(float(bound.stretch), 2), bound.factor(), bound.allowance) == (2.01, 37, 95 * MICROS)


def test_no_bill_passes_its_straight_ceiling():
    for random, _, catalogue in contracts(100):
        first = catalogue.calendar.step_of(FIRST_DAY)
        for resource in range(len(catalogue.resources)):
            tariff = tariff_of(catalogue, resource)
            line = bound_of(catalogue).line_of(resource)
            for steps in (1, 2, *random.sample(range(3, 100), 10)):
                start = first + random.randrange(60)
                assert tariff.bill(start, tariff.earliest_end(start, start + steps)) <= line.bill(steps)


def test_primal_dual_keeps_its_bound_against_brute_force():
    for catalogue, demands, optimum in tiny_instances(40):
        portfolio = Portfolio(catalogue, "primal-dual", 1)
        for _ in play(portfolio, demands):
            assert portfolio.bills() <= portfolio.policy.chosen_cost
        bound = bound_of(catalogue)
        if bound.factor():
            assert portfolio.policy.chosen_cost <= bound.factor() * optimum + len(demands) * bound.allowance


def test_the_lower_bound_never_passes_brute_force_and_mostly_meets_it():
    met = 0
    for catalogue, demands, optimum in tiny_instances(60):
        lower = solve_hire(catalogue, demands, time_limit_s=HANG_S).cost
        assert lower <= optimum
        met += lower >= 0.999 * float(optimum)
    assert met >= 50


@pytest.mark.parametrize("owned", [0, 2])
def test_primal_dual_keeps_its_bound_against_an_adversary(owned):
    closest = 0
    for random, _, catalogue in contracts(16):
        portfolio = Portfolio(catalogue, "primal-dual", 1)
        if owned:
            portfolio.hold(NO_SUPPLIER, 0, FOREVER, owned, id="ours", site="A")
        for _ in adversary(portfolio, random, 70):
            assert portfolio.bills() <= portfolio.policy.chosen_cost
            closest = max(closest, portfolio.bills() / max(1, portfolio.policy.chosen_cost))
    assert closest > 0.6


def keep_all(planner, review):
    pass


def hand_back_all(planner, review):
    for hire in review.hires:
        review.hand_back(hire, review.spare(hire))


@pytest.mark.parametrize("advice", [keep_all, hand_back_all])
def test_the_guard_holds_whatever_the_forecast_advises(monkeypatch, advice):
    monkeypatch.setattr(SitePlanner, "review", advice)
    monkeypatch.setattr(SitePlanner, "rank", lambda planner, layer, ranked: ranked[::-1])
    monkeypatch.setattr(SitePlanner, "cost_of_missing", lambda planner, source, layer: 1e18)
    closest = 0
    for random, _, catalogue in contracts(16):
        portfolio = Portfolio(catalogue, "adaptive", 1)
        twin = Portfolio(catalogue, "primal-dual", 1)
        gaps = [1, 3, 90] if advice is keep_all else [1, 2, 2, 3]
        jobs = random_jobs(
            random, catalogue, 8 if advice is keep_all else 40, gaps=gaps, durations=[1, 1, 1, 40]
        )
        demands = at_sites(random, jobs)
        for _ in zip(play(portfolio, demands), play(twin, demands), strict=True):
            guard = portfolio.guard
            assert portfolio.bills() == guard.spend <= guard.bound == 3 * twin.policy.chosen_cost
            closest = max(closest, guard.spend / max(1, guard.bound))
    assert closest > 0.4


def test_the_guard_ends_a_wait_that_would_never_end(monkeypatch):
    monkeypatch.setattr(SitePlanner, "review", keep_all)
    portfolio = Portfolio(catalogue_of(hire_body(transfer="95")), "adaptive", 1)
    (answer,) = (answer for answer in play(portfolio, [job(0)], DAY_0 + 400) if answer.release)
    assert "the guard stepped in" in answer.reason
    assert answer.release[0].cost <= portfolio.guard.bound


def test_the_guard_replaces_a_busy_unit_of_a_ruinous_supplier(monkeypatch):
    monkeypatch.setattr(SitePlanner, "rank", lambda planner, layer, ranked: ranked[::-1])
    monkeypatch.setattr(SitePlanner, "agrees", lambda planner, rehire: False)
    body = hire_body({}, {"id": "dear", "prices": {"day": "900"}}, transfer="95")
    portfolio = Portfolio(catalogue_of(body), "adaptive", 1)
    answers = list(play(portfolio, [job(0, 100)]))
    assert [lease.resource for answer in answers for lease in answer.buy] == [1, 0]
    assert portfolio.guard.spend <= portfolio.guard.bound
