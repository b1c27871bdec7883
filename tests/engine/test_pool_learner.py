"""The learner behind `adaptive` in the `permit` and `units` models, seen through the portfolio."""

from collections import Counter
from dataclasses import replace
from itertools import product
from random import Random
from zoneinfo import ZoneInfo

import pytest

from app.engine import history
from app.engine.contracts.catalogue import Catalogue, Resource
from app.engine.contracts.demand import Demand
from app.engine.contracts.money import MICROS
from app.engine.learning.pooled.dynamic_programme import Term, solve
from app.engine.portfolio import Portfolio
from app.engine.state.memory import Memory
from app.engine.time.calendar import Calendar, Length
from tests.support.instances import DAY_0, USD, catalogue_of, cost_of, on_day, post_each

LIFTS = {1: 375, 7: 896, 28: 1893}


def adaptive(model="units", card=LIFTS, past=(), **options):
    portfolio = Portfolio(catalogue_of(model, card, **options), "adaptive", 1)
    history.study(portfolio, list(past))
    return portfolio


def bought(*decisions):
    units = Counter()
    for decision in decisions:
        for lease in decision.buy:
            units[lease.term] += lease.quantity
    return dict(units)


def save(portfolio):
    changes = portfolio.memory.changes()
    portfolio.memory.mark_saved(changes)
    return changes


def learner_bytes(records):
    return sum(len(data or b"") for key, data in records.items() if key.startswith("learner/"))


def test_a_first_booking_costs_its_cheapest_mix():
    decisions = adaptive(card={1: 100, 3: 250, 7: 500}).post([on_day(0, days=8)])
    assert cost_of(decisions) == 600 * MICROS
    assert "no past demand" in decisions[0].reason


def test_the_programme_finds_the_least_expected_cost_of_independent_needs():
    random, card = Random(1), {1: 10, 2: 16, 4: 23}
    chances = [random.choice([0, 1, random.random(), random.random()]) for _ in range(7)]

    def expected_cost(term_on):
        costs = [0.0] * 12
        for step in reversed(range(7)):
            buying = card[term_on[step]] + costs[step + term_on[step]]
            costs[step] = chances[step] * buying + (1 - chances[step]) * costs[step + 1]
        return costs[0]

    terms = [Term(price, steps, range(steps, steps + 7)) for steps, price in card.items()]
    assert solve(chances, terms, 0, 0, [1] * 7).costs[0] == pytest.approx(
        min(map(expected_cost, product(card, repeat=7)))
    )


def test_steady_units_get_the_long_term_and_a_rare_peak_the_short_one():
    portfolio = adaptive(past=[on_day(day, quantity=3) for day in range(-90, 0)])
    [decision] = portfolio.post([on_day(0, quantity=3)])
    assert bought(decision) == {"t28": 3}
    assert "you needed at least 1 unit on 28 of the last 28 days" in decision.reason

    post_each(portfolio, [on_day(day, quantity=3) for day in range(1, 3)])
    [decision] = portfolio.post([on_day(3, quantity=5)])
    assert bought(decision) == {"t1": 2}
    assert "you needed at least 4 units on 0 of the last 28 days" in decision.reason


def test_the_same_share_of_days_gets_weeks_in_spells_and_days_when_scattered():
    spells = [day for day in range(-700, 0) if day % 70 < 6]
    scattered = [day for day in range(-700, 0) if day % 12 == 0]
    for days, term in ((spells, "t7"), (scattered, "t1")):
        portfolio = adaptive("permit", past=map(on_day, days))
        portfolio.advance(DAY_0)
        assert bought(*portfolio.post([on_day(0)])) == {term: 1}


@pytest.mark.parametrize(("weekday", "term"), [(0, "t5"), (4, "t1")])
def test_a_working_week_is_bought_on_monday_and_not_on_friday(weekday, term):
    past = [on_day(day) for day in range(-140, weekday) if day % 7 < 5]
    assert bought(*adaptive(card={1: 100, 5: 380}, past=past).post([on_day(weekday)])) == {term: 1}


def test_last_years_season_is_expected_again():
    def first_purchase(season_start):
        past = [
            on_day(day) for day in range(-1100, 0) if (day - season_start) % 364 < 90 or day in (-1100, -1)
        ]
        return bought(*adaptive("permit", {1: 100, 60: 2400}, past).post([on_day(0)]))

    assert first_purchase(0) == {"t60": 1}
    assert first_purchase(180) == {"t1": 1}


def test_known_bookings_decide_the_term_when_a_purchase_comes_due():
    portfolio = adaptive(past=[on_day(-60), on_day(-1)], buy_ahead=Length())
    post_each(portfolio, [on_day(day, at=0) for day in (5, 7, 9, 11)])
    settlement = portfolio.advance(DAY_0 + 5)
    assert bought(settlement) == {"t7": 1}
    assert "(4 booked so far)" in settlement.reason


def test_a_lease_for_a_future_booking_starts_where_the_last_one_ends():
    portfolio = adaptive(past=[on_day(day) for day in range(-90, 0)])
    [first] = portfolio.post([on_day(0)])[0].buy
    [second] = portfolio.post([on_day(40, at=0)])[0].buy
    assert second.start == first.end


def test_the_time_between_history_and_live_demand_is_not_taken_for_idleness():
    past = [on_day(day) for day in range(-900, -800)]
    [decision] = adaptive(past=past).post([on_day(0)])
    assert bought(decision) == {"t28": 1}
    assert "28 of the last 28 days on record" in decision.reason


def test_a_long_silence_in_live_demand_is_taken_for_idleness():
    portfolio = adaptive()
    post_each(portfolio, [on_day(day) for day in range(100)])
    assert "t28" not in bought(*portfolio.post([on_day(900)]))


def test_imports_teach_the_same_in_any_order_and_after_live_demand():
    random = Random(2)
    old, recent, live = (
        [on_day(day, quantity=random.randint(1, 6)) for day in days]
        for days in (range(-200, -120), range(-60, 0), range(60))
    )

    def later_decisions(before, after):
        portfolio = adaptive(past=before)
        portfolio.hold(0, DAY_0, DAY_0 + 10, 6)
        post_each(portfolio, live[:10])
        for part in after:
            history.study(portfolio, part)
        return post_each(portfolio, live[10:])

    assert later_decisions(old, [recent]) == later_decisions([], [recent, old])


def test_cancelled_bookings_teach_nothing():
    portfolio = adaptive(buy_ahead=Length())
    for decision in post_each(portfolio, [on_day(day, at=0) for day in range(1, 60)]):
        portfolio.cancel(decision.promise)
    assert bought(*portfolio.post([on_day(60)])) == {"t1": 1}


def test_a_permit_waits_no_longer_than_more_urgent_demands_allow():
    def start_after(slacks):
        past = [on_day(day, slack=slacks[day % len(slacks)]) for day in range(-200, 0)]
        portfolio = adaptive("permit", {1: 100}, past)
        return portfolio.post([on_day(0, slack=40)])[0].promise.start - DAY_0

    assert start_after([40]) == 40
    assert start_after([40, 7, 40, 9, 11, 40, 7]) <= 11


def test_daily_demand_with_long_slack_does_not_pass_for_daily_need():
    decisions = post_each(adaptive("permit"), [on_day(day, slack=13) for day in range(280)])
    assert bought(*decisions) == {"t1": 20}


def test_a_huge_quantity_is_decided_in_a_few_bands():
    random = Random(3)
    past = [on_day(day, quantity=random.randint(50_000, 100_000)) for day in range(-90, 0)]
    [decision] = adaptive(past=past).post([on_day(0, quantity=200_000)])
    units = bought(decision)
    assert sum(units.values()) == 200_000
    assert 70_000 < units["t28"] < 105_000


def test_as_many_long_leases_are_bought_as_the_guard_allows():
    portfolio = adaptive(card={1: 2, 365: 400})
    decisions = post_each(portfolio, [on_day(day, quantity=10) for day in range(60)])
    first = next(decision for decision in decisions if "t365" in bought(decision))
    assert bought(first) == {"t365": 1, "t1": 9}
    assert "the guard stepped in" in first.reason


def test_buying_outright_waits_for_evidence_and_then_happens_once():
    decisions = post_each(adaptive("permit", {1: 10, None: 1000}), map(on_day, range(200)))
    units = bought(*decisions)
    assert units["tNone"] == 1
    assert 10 < units["t1"] <= 100


def test_a_free_term_is_never_passed_over():
    decisions = post_each(adaptive(card={1: 5, 3: 0, 28: 1}), [on_day(day, quantity=2) for day in range(60)])
    assert cost_of(decisions) == 0


def test_hour_steps_learn_the_working_day_and_cover_a_year():
    calendar = Calendar("hour", ZoneInfo("Europe/Berlin"))
    terms = {"hour": Length(hours=1), "shift": Length(hours=8), "month": Length(months=1)}
    prices = {"hour": 10 * MICROS, "shift": 50 * MICROS, "month": 4000 * MICROS}
    portfolio = Portfolio(Catalogue("units", calendar, USD, terms, (Resource("r", prices),)), "adaptive", 1)
    hours = [hour for hour in range(480_000, 480_000 + 24 * 20) if hour % 24 < 8]
    decisions = post_each(portfolio, [Demand("d", hour, hour, hour, terms["hour"]) for hour in hours])
    assert bought(*decisions[-80:]) == {"shift": 10}

    start = hours[-1] + 1
    assert bought(*portfolio.post([Demand("y", start, start, start, Length(months=12))])) == {"month": 12}


@pytest.mark.parametrize("model", ["permit", "units"])
def test_reloading_changes_no_decision_while_old_pages_are_forgotten(model):
    random = Random(4)
    past = [on_day(day, quantity=random.randint(1, 4)) for day in range(-420, -10)]
    kept, reloaded = adaptive(model, past=past), adaptive(model, past=past)
    for day in range(100):
        for _ in range(2):
            fields = {"slack": random.choice([0, 4]), "days": random.choice([1, 1, 3])}
            demand = on_day(day + random.randrange(9), at=day, quantity=random.randint(1, 3), **fields)
            save(reloaded)
            reloaded = Portfolio(reloaded.catalogue, "adaptive", 1, Memory(reloaded.memory.saved))
            assert reloaded.post([demand]) == kept.post([demand])


def test_state_levels_off_and_a_demand_rewrites_little_of_it():
    random, portfolio, sizes = Random(5), adaptive(), {}
    portfolio.hold(0, DAY_0, DAY_0 + 2000, 1000)
    for day in range(1700):
        portfolio.post([on_day(day + random.randrange(30), at=day, days=3, quantity=random.randint(1, 9))])
        assert learner_bytes(save(portfolio)) < 2000
        sizes[day] = learner_bytes(portfolio.memory.saved)
    assert max(sizes.values()) < 1.2 * sizes[420]


def test_new_prices_are_followed_at_once():
    portfolio = adaptive(past=[on_day(day) for day in range(-90, 0)])
    assert bought(*portfolio.post([on_day(0)])) == {"t28": 1}
    cheap_days = replace(portfolio.catalogue, resources=catalogue_of("units", LIFTS | {1: 50}).resources)
    decisions = post_each(portfolio.amended(cheap_days, "adaptive"), map(on_day, range(1, 30)))
    assert bought(*decisions) == {"t1": 2}


def test_a_reason_says_when_its_forecast_covers_only_the_start_of_a_lease():
    terms = {"hour": Length(hours=1), "three years": Length.parse("P3Y")}
    supplier = Resource("supplier", {"hour": 10 * MICROS, "three years": 1000 * MICROS})
    catalogue = Catalogue("units", Calendar("hour", ZoneInfo("UTC")), USD, terms, (supplier,))
    portfolio, now = Portfolio(catalogue, "adaptive", 1), 473_352
    *past, first = (Demand(str(n), now + n, now + n, now + n, Length(hours=1)) for n in range(-600, 1))
    history.study(portfolio, past)
    assert " of its first 513 hours from 2024-01-01" in portfolio.post([first])[0].reason
