"""An open-ended booking costs no more work as it grows old."""

import cProfile
import pstats

import pytest

from app.engine.contracts.demand import Demand
from app.engine.portfolio import Portfolio
from app.engine.time.calendar import Length
from tests.hire.contracts import POLICIES, catalogue_of, hire_body
from tests.hire.firm import YARD, advance, book, yard
from tests.hire.playing import FIRST_DAY

RIVAL = {"id": "depot", "prices": {"day": "90", "month": "900"}}


def function_calls(portfolio, step):
    profile = cProfile.Profile()
    profile.runcall(portfolio.advance, step)
    return pstats.Stats(profile).total_calls


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("step", ["day", "hour"])
def test_a_call_after_fifty_years_is_no_more_work_than_after_five(policy, step):
    catalogue = catalogue_of(hire_body({}, RIVAL, step=step))
    first = catalogue.calendar.step_of(FIRST_DAY)

    def work_after(days):
        portfolio = Portfolio(catalogue, policy, 1)
        portfolio.post([Demand("job", first, first, first, Length(forever=True), 2)])
        now = first + days * catalogue.calendar.steps_per_day
        return function_calls(portfolio, now), function_calls(portfolio, now + 1)

    for young, old in zip(work_after(28 * 65), work_after(28 * 650), strict=True):
        assert old < 2 * young


def test_a_report_does_not_take_the_baselines_through_the_same_year_again(tenant, monkeypatch):
    portfolio = yard(tenant, others=[YARD | RIVAL])
    book(portfolio, "job", 1, at=0, start=0)
    advance(portfolio, 365)
    portfolio.get("/report")
    advance(portfolio, 366)
    steps = []
    move = Portfolio.advance
    monkeypatch.setattr(Portfolio, "advance", lambda *arguments: steps.append(1) or move(*arguments))
    portfolio.get("/report")
    assert len(steps) == 2
