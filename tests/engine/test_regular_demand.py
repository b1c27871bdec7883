"""Once `adaptive` has watched regular demand for a while, it buys what anybody would."""

from collections import Counter
from dataclasses import replace

import pytest
from msgspec import structs

from app.engine.contracts.money import MICROS
from app.engine.portfolio import Portfolio
from app.engine.state.memory import Memory
from tests.support.regular_demand import MONDAY, Story, draw

MOST_RATIO = 1.15
STEEP = {1: 100, 7: 400, 28: 1200}
FLAT = {1: 100, 28: 2100}
BOOM_LIFT = {1: 375, 7: 896, 28: 1893}
HOURLY = {1: 10, 24: 150, 168: 700}
POOLED = ["permit", "units"]
ASSIGNED = ["cover", "facility"]


@pytest.mark.parametrize(
    "seed", [*range(30), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(30, 200))]
)
def test_any_regular_demand_costs_little_more_than_the_best_plan(seed):
    story = draw(seed)
    ratio, terms = story.outcome()
    assert ratio <= MOST_RATIO, (story, terms)


@pytest.mark.parametrize(
    "story",
    [
        *(Story(model, STEEP, length=3) for model in ASSIGNED),
        *(Story(model, BOOM_LIFT, notice=30) for model in POOLED),
        *(Story(model, STEEP, notice=90) for model in POOLED),
        *(Story(model, FLAT, jobs=3, capacity=1) for model in ASSIGNED),
        *(Story(model, HOURLY, length=24, step="hour", steps=24 * 56) for model in ASSIGNED),
        Story("units", STEEP, length=10, notice=5),
        Story("cover", {1: 100, 3: 132, 14: 500}, length=3),
    ],
    ids=repr,
)
def test_unbroken_demand_gets_the_longest_term_back_to_back(story):
    ratio, terms = story.outcome()
    assert list(terms) == [str(max(story.card))]
    assert ratio == pytest.approx(1)


@pytest.mark.parametrize("model", ASSIGNED)
def test_demand_that_moves_gets_the_long_term_at_its_new_place_within_a_month(model):
    leases = Story(model, FLAT, moves_on=168).leases()
    assert sum(lease.resource == 1 and lease.term == "1" for lease in leases) < 28


def test_a_rota_is_learnt_although_it_does_not_follow_the_week():
    ratio, terms = Story("units", {1: 100, 5: 300, 28: 1500}, length=1, gap=9).outcome()
    assert list(terms) == ["1"]
    assert ratio == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("model", ASSIGNED)
def test_a_batch_of_daily_jobs_at_capacity_one_costs_thirteen_long_leases(model):
    story = Story(model, STEEP, capacity=1, steps=364)
    decisions = story.portfolio().post([structs.replace(demand, at=MONDAY) for demand in story.demands()])
    assert sum(lease.cost for decision in decisions for lease in decision.buy) == 15_600 * MICROS


@pytest.mark.parametrize("model", ASSIGNED)
def test_no_year_is_bought_as_a_season_ends_at_one_site_and_begins_at_another(model):
    story = Story(model, STEEP | {365: 9000}, moves_on=1, steps=3 * 364)
    in_summer, in_winter = replace(story, moves_on=story.steps).demands(), story.demands()
    portfolio, late_years = story.portfolio(), Counter()
    for day, (summer, winter) in enumerate(zip(in_summer, in_winter, strict=True)):
        for lease in portfolio.post([winter if day % 364 >= 182 else summer])[0].buy:
            # In the first months nothing shows yet that the work has a season.
            late_years[day] += lease.term == "365" and day > 140
    assert not +late_years


def test_a_history_that_was_stored_without_lead_times_goes_on_learning():
    story = Story("units", STEEP, notice=30)
    portfolio, demands = story.portfolio(), list(story.demands())
    for demand in demands[:100]:
        portfolio.post([demand])
    portfolio.memory.mark_saved(portfolio.memory.changes())
    records = dict(portfolio.memory.saved)
    del records["learner/leads"]
    reopened = Portfolio(portfolio.catalogue, "adaptive", 1, Memory(records))
    leases = [lease for demand in demands[100:] for lease in reopened.post([demand])[0].buy]
    assert {lease.term for lease in leases[-6:]} == {"28"}
