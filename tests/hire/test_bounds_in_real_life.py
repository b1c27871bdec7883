"""The bounds that `guarantee` states, with open ends, owned machines, running hires and call-offs."""

from random import Random

import pytest

from app.engine.contracts.decision import NO_SUPPLIER
from app.engine.contracts.demand import Demand
from app.engine.models.hire import corrections
from app.engine.models.hire.bound import BillCeiling
from app.engine.models.hire.planner import FleetPlanner
from app.engine.portfolio import Portfolio
from app.engine.time.calendar import FOREVER, Length
from app.engine.time.timeline import Span
from tests.hire.contracts import catalogue_of, hire_body, random_body
from tests.hire.playing import DAY_0, FIRST_DAY, job
from tests.hire.real_life import with_call_off
from tests.hire.test_bounds import hand_back_all, keep_all

FEATURES = ("open ends", "owned machines", "running hires", "call-offs")


class Firm:
    """Calls `advance` on every step, and books at the lead time or earlier."""

    def __init__(self, seed, policy, features):
        random = self.random = Random(seed)
        self.features = features
        body = self.body = random_body(random)
        random.choice(body["resources"]).pop("stock", None)
        if "call-offs" in features:
            body["resources"] = [with_call_off(random, body, supplier) for supplier in body["resources"]]
        self.portfolio = Portfolio(catalogue_of(body), policy, 1)
        self.calendar = self.portfolio.catalogue.calendar
        self.now = self.calendar.step_of(FIRST_DAY)
        self.promises = []

    def calls(self, steps):
        """Yields after each. Some firms are busy, and others leave their machines idle for long."""
        random = self.random
        busy = random.choice([0.03, 0.15, 0.6])
        moves = [self.book, self.book, self.book, self.end, self.end]
        moves += [self.own] if "owned machines" in self.features and random.random() < 0.5 else []
        moves += [self.enter] if "running hires" in self.features else []
        if self.enter in moves and random.random() < 0.5:
            self.enter()
        for step in range(steps):
            yield self.portfolio.advance(self.now)
            while random.random() < (busy if step else 0.6):
                yield random.choice(moves)()
            self.now += 1

    def book(self):
        random = self.random
        start = self.calendar.add(self.now, self.portfolio.catalogue.buy_ahead) + random.choice([0, 0, 0, 2])
        duration = self.calendar.steps(random.choice([1, 1, 2, 9]))
        if "open ends" in self.features and random.random() < 0.4:
            duration = Length(forever=True)
        demand = Demand(f"d{len(self.promises)}", self.now, start, start, duration, random.randint(1, 2))
        (decision,) = self.portfolio.post([demand])
        self.promises.append(decision.promise)
        return decision

    def end(self):
        self.promises = [promise for promise in self.promises if promise.end > self.now]
        if not self.promises:
            return None
        promise = self.promises.pop(self.random.randrange(len(self.promises)))
        if self.random.random() < 0.5:
            return self.portfolio.cancel(promise)
        return self.portfolio.change(self.now, promise, None)

    def own(self):
        self.portfolio.hold(NO_SUPPLIER, self.now + self.random.choice([-9, 0, 3]), FOREVER, 1)

    def enter(self):
        portfolio = self.portfolio
        suppliers = range(len(portfolio.catalogue.resources))
        if portfolio.policy_name == "primal-dual":
            suppliers = BillCeiling(portfolio.catalogue).suppliers
        span = Span(self.now + self.random.choice([-40, -7, -1, 0]), FOREVER, self.random.randint(1, 2))
        corrections.enter(portfolio, "out", self.random.choice(suppliers), span, FOREVER)


def within_the_claim(firm, steps):
    """Yields after each call, until an order is withdrawn and placed again."""
    for answer in firm.calls(steps):
        if answer and answer.buy and any(not each.release for each in answer.withdraw):
            return
        yield answer


@pytest.mark.parametrize("features", [*zip(FEATURES), FEATURES], ids=", ".join)
def test_under_primal_dual_spend_stays_within_the_chosen_cost(features):
    closest = 0
    for seed in range(12):
        firm = Firm(seed, "primal-dual", features)
        portfolio = firm.portfolio
        for _ in within_the_claim(firm, 60):
            spend = portfolio.bills() - portfolio.rules.fleet.inherited
            assert spend <= portfolio.policy.chosen_cost
            closest = max(closest, spend / max(1, portfolio.policy.chosen_cost))
    assert closest > 0.6


@pytest.mark.parametrize("advice", [keep_all, hand_back_all])
def test_the_guard_holds_whatever_the_forecast_advises(monkeypatch, advice):
    monkeypatch.setattr(FleetPlanner, "review", advice)
    monkeypatch.setattr(FleetPlanner, "rank", lambda planner, layer, ranked: ranked[::-1])
    closest = 0
    for seed in range(20):
        firm = Firm(seed, "adaptive", FEATURES)
        for _ in within_the_claim(firm, 60):
            guard = firm.portfolio.guard
            assert guard.spend <= guard.bound
            closest = max(closest, guard.spend / max(1, guard.bound))
    assert closest > 0.25


def test_rent_that_an_entered_hire_has_yet_to_run_up_makes_no_room_for_another(monkeypatch):
    monkeypatch.setattr(FleetPlanner, "review", keep_all)
    body = hire_body({"prices": {"day": "100"}, "delivery": 0, "collection": 0}, step="hour")
    portfolio = Portfolio(catalogue_of(body), "adaptive", 1)
    first = portfolio.catalogue.calendar.step_of(FIRST_DAY)
    for hour in range(60):
        portfolio.advance(first + hour)
        if start := {0: -24, 15: 5}.get(hour):
            corrections.enter(portfolio, f"out-{hour}", 0, Span(first + start, FOREVER, 1), FOREVER)
        assert portfolio.guard.spend <= portfolio.guard.bound


def test_entered_hires_do_not_take_turns_in_one_chosen_window():
    """Each would start a month of its own, which the window does not pay for."""
    body = hire_body({"prices": {"month": "800"}, "delivery": 0, "collection": 0})
    portfolio = Portfolio(catalogue_of(body), "primal-dual", 1)
    portfolio.post([job(0)])
    for day in range(28):
        portfolio.advance(DAY_0 + day)
        if day % 2:
            corrections.enter(portfolio, f"out-{day}", 0, Span(DAY_0 + day - 27, FOREVER, 1), FOREVER)
            portfolio.advance(DAY_0 + day)
        assert portfolio.bills() - portfolio.rules.fleet.inherited <= portfolio.policy.chosen_cost


def test_a_hire_that_is_entered_for_a_later_day_does_not_push_out_a_unit_that_a_window_holds():
    portfolio = Portfolio(catalogue_of(hire_body()), "primal-dual", 1)
    portfolio.advance(DAY_0)
    corrections.enter(portfolio, "ordered", 0, Span(DAY_0 + 9, FOREVER, 1), FOREVER)
    portfolio.post([job(0)])
    assert not portfolio.advance(DAY_0 + 1).release
