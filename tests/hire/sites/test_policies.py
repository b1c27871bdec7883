"""What the size of the state may depend on, and how `adaptive` weighs where the next job will be."""

from random import Random

import pytest
from msgspec.structs import replace

from app.engine.errors import LimitError
from app.engine.models.hire.sites import site_map
from app.engine.portfolio import Portfolio
from tests.hire.contracts import catalogue_of, hire_body
from tests.hire.playing import DAY_0, job, play, random_jobs


def adaptive(transfer="95"):
    return Portfolio(catalogue_of(hire_body(transfer=transfer)), "adaptive", 1)


def cost(portfolio, demands):
    for _ in play(portfolio, demands):
        pass
    return portfolio.bills(portfolio.clock + 1)


def test_sites_are_forgotten_once_they_have_neither_units_nor_bookings():
    portfolio = adaptive()
    demands = [replace(job(day, 3), site=f"Site {day}") for day in range(0, 300, 2)]
    most = max(len(list(portfolio.rules.fleet.sites)) for _ in play(portfolio, demands, DAY_0 + 420))
    assert (most <= 6, list(portfolio.rules.fleet.sites)) == (True, [])
    assert [key for key in portfolio.memory.keys("hire/sites/") if "/at/" in key or "/index/" in key] == []


def test_there_is_a_limit_on_the_sites_in_use(monkeypatch):
    monkeypatch.setattr(site_map, "MAX_JOB_SITES", 2)
    with pytest.raises(LimitError) as refusal:
        adaptive().post([replace(job(0), site=site) for site in ("A", "B", "a", "C")])
    assert (refusal.value.index, refusal.value.field) == (3, ("site",))


@pytest.mark.parametrize("transfer", ["0", "95", "5000"])
def test_one_site_costs_what_no_sites_do_whatever_a_move_costs(transfer):
    demands = random_jobs(Random(1), adaptive().catalogue, 120)
    assert cost(adaptive(transfer), demands) == pytest.approx(cost(adaptive(None), demands), rel=0.01)


def test_an_idle_unit_waits_for_regular_work_at_its_site_but_not_for_work_that_a_dear_move_away():
    """A day's job every fourth day pays for keeping one unit, unless each job costs a move."""
    here = [replace(job(day), site="Harbour") for day in range(0, 200, 4)]
    elsewhere = [replace(demand, site=f"Site {n}") for n, demand in enumerate(here)]
    hired = [
        sum(
            len(answer.buy)
            for answer in play(adaptive("400"), demands)
            if answer.buy and answer.buy[0].start > DAY_0 + 100
        )
        for demands in (here, elsewhere)
    ]
    assert hired == [0, 24]
    assert cost(adaptive("400"), elsewhere) <= 1.02 * len(elsewhere) * 350e6


def test_a_site_with_daily_calls_keeps_its_unit_although_it_is_idle_each_morning():
    daily = [replace(job(day), id=f"{site}{day}", site=site) for day in range(60) for site in ("A", "B")]
    once = replace(job(50, 4), id="once", site="C")
    demands = sorted([once, *daily], key=lambda demand: demand.at)
    answers = list(play(adaptive("200"), demands))
    assert [move for answer in answers for move in answer.move if move.on >= DAY_0 + 50] == []
