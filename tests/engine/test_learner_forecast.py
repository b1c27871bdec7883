"""The forecast that every model shares, seen through the portfolio where that can show it."""

import json
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace as changed

from app.engine import history, tuning
from app.engine.contracts.money import MICROS
from app.engine.learning.forecast.booking_history import BANDS, Past
from app.engine.learning.forecast.ensemble import Ensemble
from app.engine.learning.forecast.sample_windows import TREND, sample_windows
from app.engine.portfolio import Portfolio
from app.engine.state.memory import Memory
from app.engine.time.calendar import Length
from tests.support.instances import DAY_0, catalogue_of, cost_of, on_day, post_each

CARD = {1: 100, 7: 400, 28: 1200, 365: 9000}
PLACES = {"permit": {}, "units": {}, "cover": {"item": "a"}, "facility": {"costs": [0]}}
every_model = pytest.mark.parametrize("model", PLACES)


def adaptive(model, card=CARD, past=(), **options):
    portfolio = Portfolio(catalogue_of(model, card, serves=["a"], **options), "adaptive", 1)
    history.study(portfolio, list(past))
    return portfolio


def daily(model, days, **fields):
    return [on_day(day, **PLACES[model], **fields) for day in days]


def terms(decisions):
    return [lease.term for decision in decisions for lease in decision.buy]


def forecast_of(portfolio):
    return portfolio.rules.learner._forecast


def chances(portfolio, unit, steps):
    return portfolio.rules.learner.need([unit], steps).chances[0]


def steps_of_each_view(seen, target):
    """Indices into `seen`, worked out the plain way."""
    every = list(range(len(seen)))
    weekday = [index for index in every if (target - seen[index]) % 7 == 0]
    latest_echo = seen[-1] - (seen[-1] - target) % 365
    season = [i for i in every if any(abs(latest_echo - 365 * year - seen[i]) <= 10 for year in range(4))]
    return [every, every[-7:], every[-28:], every[-112:], every[-28:], weekday[-4:], weekday[-13:], season]


@pytest.mark.parametrize("peak", [1, 126, 127, 128, 32_767, 10**12])
@pytest.mark.parametrize("count", [1, 32, 64, 77, 1_500])
def test_a_view_is_the_share_of_its_steps_that_reached_the_level_or_their_mean(peak, count):
    random = np.random.default_rng(1)
    steps = np.sort(random.choice(count + count // 3, count, replace=False))
    load = np.sort(random.choice([0, peak - 1, peak], (3, count)), axis=0)
    ensemble = Ensemble(Past(steps, np.arange(2), load, np.zeros(BANDS)), tuning.RHYTHMS["day"])
    seen, rows = random.integers(1, count + 1, 20), random.integers(0, 3, 20)
    targets, levels = (
        steps[seen - 1] + random.integers(1, 500, 20),
        random.choice([0, 1, peak, 256 + peak], 20),
    )
    taken = sample_windows(steps, tuning.RHYTHMS["day"], seen, targets)
    shares, means = (
        ensemble.shares(taken, np.ones(20), rows, levels),
        ensemble.means(taken, np.ones(20), rows),
    )
    for n, target in enumerate(targets.tolist()):
        row = load[rows[n], : seen[n]]
        for view, indices in enumerate(steps_of_each_view(steps[: seen[n]].tolist(), target)):
            for values, found in ((row >= levels[n], shares), (row, means)):
                borrowed = values.sum() / (len(values) + tuning.PRIOR_IDLE_STEPS)
                assert found[view, n] == pytest.approx(
                    (values[indices].sum() + borrowed) / (len(indices) + 1)
                )


@pytest.mark.parametrize("model", ["units", "cover", "facility"])
def test_regular_seasons_cost_little_more_than_hindsight(model):
    days = [365 * year + day for year in range(4) for day in range(120)]
    optimum = 4 * (4 * 1200 + 400 + 100)
    assert cost_of(post_each(adaptive(model), daily(model, days))) <= 1.35 * optimum * MICROS


@every_model
def test_a_growing_run_of_bookings_on_one_day_is_evidence(model):
    decisions = post_each(adaptive(model), daily(model, range(140), at=0))
    assert cost_of(decisions) < 10_000 * MICROS
    assert "t365" not in terms(decisions)


@every_model
def test_a_run_of_working_days_counts_after_a_quiet_past_too(model):
    portfolio = adaptive(model, past=daily(model, range(-300, 0, 50)))
    decisions = post_each(portfolio, daily(model, [day for day in range(196) if day % 7 < 5], at=0))
    assert cost_of(decisions) < 11_000 * MICROS


@every_model
def test_a_batch_makes_no_run(model):
    assert cost_of(adaptive(model).post(daily(model, range(140), at=0))) == 6000 * MICROS


@pytest.mark.parametrize("days", [59, 61])
def test_two_long_bookings_do_not_lead_to_yearly_leases(days):
    bookings = [on_day(0, days=59, quantity=10), on_day(59, days=days, quantity=10)]
    assert "t365" not in terms(post_each(adaptive("units"), bookings))


@pytest.mark.parametrize("model", ["units", "cover"])
def test_a_large_stake_on_a_short_record_says_so_and_when_it_pays_off(model):
    decisions = post_each(adaptive(model), daily(model, range(560)))
    first, second = (decision for decision in decisions if "t365" in terms([decision]))
    assert f"only {first.promise.start - DAY_0} days of record" in first.reason
    assert "must be used on 210 days to pay off" in first.reason
    assert "of record" not in second.reason


@pytest.mark.parametrize("model", ["units", "cover"])
@pytest.mark.parametrize(("left", "term"), [(None, "t365"), (100, "t28"), (6, "t7"), (-5, "t1")])
def test_no_demand_is_expected_from_until_on(model, left, term):
    until = None if left is None else DAY_0 + left
    portfolio = adaptive(model, past=daily(model, range(-220, 0)), until=until)
    assert terms(post_each(portfolio, daily(model, [0]))) == [term]


def test_a_steady_rise_is_expected_to_go_on():
    portfolio = adaptive("units", past=[on_day(day - 300, quantity=10 + day // 3) for day in range(300)])
    portfolio.advance(DAY_0)
    assert forecast_of(portfolio).predictor._weights()[:, TREND].min() > 0.1
    assert chances(portfolio, 112, 60)[-1] > 0.1  # No day so far has had more than 109.


@pytest.mark.parametrize(("stands", "term"), [(1, "t7"), (4, "t1")])
def test_bookings_that_are_mostly_cancelled_do_not_earn_a_long_lease(stands, term):
    portfolio = adaptive("units", {1: 100, 7: 400}, buy_ahead=Length())
    promises = {}
    for day in range(80):
        if day in promises and day % stands:
            portfolio.cancel(promises[day])
        decisions = [portfolio.advance(DAY_0 + day), *portfolio.post([on_day(day + 10, at=day)])]
        promises[day + 10] = decisions[1].promise
        if day >= 60 and decisions[0].buy:
            assert terms(decisions) == [term]


@pytest.mark.parametrize(
    ("lead", "days", "lost"),
    [(0, 3, True), (0, 14, False), (20, 10, False)],
    ids=["cut", "extended", "moved"],
)
def test_only_a_booking_that_shrinks_counts_as_lost(lead, days, lost):
    portfolio = adaptive("units")
    [decision] = portfolio.post([on_day(10, at=0, days=10)])
    portfolio.change(DAY_0 + 9, decision.promise, on_day(10 + lead, at=9, days=days, id="d10"))
    portfolio.advance(DAY_0 + 60)
    assert forecast_of(portfolio).predictor.past.lost.any() == lost
    assert portfolio.rules.learner.past_load.sum() == days


@every_model
def test_a_booking_that_keeps_changing_is_one_booking(model):
    portfolio = adaptive(model)
    [decision] = portfolio.post(daily(model, [5], at=0))
    for day in range(1, 5):
        [version] = daily(model, [5], at=day)
        longer = changed(version, duration=Length(days=day + 1))
        decision = portfolio.change(DAY_0 + day, decision.promise, longer)
    record = forecast_of(portfolio).booking_history
    assert (record.bookings, record.loads(DAY_0 + 4, DAY_0 + 11).tolist()) == (1, [0, 1, 1, 1, 1, 1, 0])
    portfolio.cancel(decision.promise)
    assert not record.loads(DAY_0, DAY_0 + 11).any()


@every_model
@pytest.mark.parametrize("history_first", [False, True])
def test_history_that_repeats_live_demands_counts_once(model, history_first):
    live = daily(model, range(30))
    repeats = [changed(demand, id=f"row-{demand.id}") for demand in live]
    portfolio = adaptive(model, past=repeats if history_first else ())
    post_each(portfolio, live)
    history.study(portfolio, [] if history_first else repeats)
    portfolio.advance(DAY_0 + 30)
    assert forecast_of(portfolio).predictor.past.load[-1].tolist() == [1] * 30


@pytest.mark.parametrize("model", ["permit", "cover", "facility"])
def test_a_long_lease_is_credited_with_the_demand_between_chosen_days(model):
    random, card = Random(1), {1: 375, 7: 896, 28: 1893}
    demands = [
        changed(demand, starts_on=(demand.start, demand.start + 7, demand.start + 14))
        for demand in daily(model, [day for day in range(400) if random.random() < 0.4], slack=14)
    ]
    bought = terms(post_each(adaptive(model, card), demands)[40:])
    assert bought.count("t1") < len(bought) / 4


def test_a_capacity_that_is_always_exceeded_gets_a_second_long_lease():
    catalogue = catalogue_of("cover", {1: 100, 28: 700}, serves=["a"])
    catalogue = replace(catalogue, resources=(replace(catalogue.resources[0], capacity=2),))
    demands = [on_day(number // 4, item="a", id=str(number)) for number in range(4 * 84)]
    assert set(terms(post_each(Portfolio(catalogue, "adaptive", 1), demands)[4 * 28 :])) == {"t28"}


@pytest.mark.parametrize(("sampled", "a_day"), [(60, 1), (256, 64)])
def test_what_format_1_had_learnt_in_cover_carries_on(sampled, a_day):
    """With 64 demands a day its sample held only four days, and the rest was a rate."""
    days, last = 60, DAY_0 - 1
    seen = [[n, last - (sampled - 1 - n) // a_day, 0, 0, 1, 1, "a", None] for n in range(sampled)]
    pace = {
        "demands": days * a_day,
        "steps": days,
        "last": last,
        "live": True,
        "recent": [19.6 * a_day, 19.6],
        "usual": [53.6 * a_day, 53.6],
        "by_phase": dict.fromkeys(range(7), days * a_day // 7),
    }
    records = {
        "head": {"clock": {"now": last, "origin": DAY_0 - days}, "leases": 0, "exposed": False},
        "learner/pace": pace,
        "learner/sample": {"next_slot": sampled % 256},
    } | {f"learner/sample/{n // 16}": seen[n : n + 16] for n in range(0, sampled, 16)}
    memory = Memory({key: json.dumps(record).encode() for key, record in records.items()})
    portfolio = Portfolio(catalogue_of("cover", CARD, serves=["a"]), "adaptive", 1, memory)
    portfolio.post(daily("cover", [0]))
    assert forecast_of(portfolio).predictor.past.load[-1].tolist() == [a_day] * days
    assert memory.changes()["learner/pace"] is None


def test_what_format_1_had_learnt_in_units_carries_on():
    page = DAY_0 // 32
    records = {
        "head": {"clock": {"now": page * 32 - 1, "origin": (page - 3) * 32}, "leases": 0, "exposed": False},
        "learner/extent": {"imports": [[], []], "oldest": -(2**40), "trimmed_at": page * 32 - 1},
        "learner/weights": {"values": [0.3, 0.1, 0.1, 0.2, 0.1, 0.1, 0.1], "due": page * 32 + 20},
    } | {f"learner/load/{page - n}": {0: [2] * 32} for n in (1, 2, 3)}
    memory = Memory({key: json.dumps(record).encode() for key, record in records.items()})
    portfolio = Portfolio(catalogue_of("units", CARD), "adaptive", 1, memory)
    portfolio.advance(page * 32)
    assert chances(portfolio, 2, 28).min() > 0.9
    assert chances(portfolio, 3, 28).max() < 0.1
    assert portfolio.rules.learner.bookings == 100
    assert memory.changes()["learner/weights"] is None
