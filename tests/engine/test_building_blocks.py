from random import Random

import pytest

from app.engine.contracts.money import MICROS, Currency
from app.engine.contracts.travel import Travel
from app.engine.planning.mix import cheapest_mix
from app.engine.policies.thesis.fractions import raise_fractions
from app.engine.state.account import total_cost
from app.engine.state.memory import PAGE_STEPS, ExpiringStore, Memory
from app.engine.time.timeline import Span, Timeline
from tests.support.instances import DAYS, catalogue_of


@pytest.mark.parametrize(
    ("code", "micros", "text"),
    [
        ("USD", 1792 * MICROS, "1792.00"),
        ("USD", 1, "0.000001"),
        ("USD", -1_500_000, "-1.50"),
        ("JPY", 500 * MICROS, "500"),
        ("JPY", 500_500_000, "500.5"),
        ("KWD", 0, "0.000"),
        ("USD", 10**24 + 1, "1000000000000000000.000001"),
    ],
)
def test_money_is_exact_with_at_least_the_usual_decimals(code, micros, text):
    assert Currency.from_code(code).format(micros) == text


def test_a_timeline_agrees_with_a_plain_list():
    random, timeline, plain = Random(1), Timeline(), [0] * 40
    for _ in range(2000):
        start, end = sorted(random.choices(range(41), k=2))
        value = random.randint(-1, 1)
        if random.random() < 0.5:
            timeline.add(start, end, value)
            plain[start:end] = [old + value for old in plain[start:end]]
        else:
            timeline.set(start, end, value)
            plain[start:end] = [value] * (end - start)
        assert timeline.array(0, 40).tolist() == plain
        assert timeline.any(start, end) == any(plain[start:end])
        assert len(timeline.points) == sum(a != b for a, b in zip([0, *plain], [*plain, 0], strict=True))
        trimmed = timeline.copy()
        trimmed.forget_before(start)
        assert trimmed.array(start, 40).tolist() == plain[start:]
        assert timeline.takes(1, start, end) == (1 in plain[start:end])
        assert timeline.reaches(value, start, end) == all(old >= value for old in plain[start:end])
        assert Timeline.of(timeline.spans(0, 40)) == Timeline.of(timeline.spans(0, 40)[::-1]) == timeline


def test_the_excess_of_one_timeline_over_another_agrees_with_plain_lists():
    random = Random(1)
    for _ in range(500):
        needed, held = ([random.choice([0, 0, 1, 3]) for _ in range(12)] for _ in range(2))
        ours, theirs = (Timeline.of((n, n + 1, v) for n, v in enumerate(plain)) for plain in (needed, held))
        start, end = sorted(random.choices(range(13), k=2))
        assert Timeline.of(ours.excess(theirs, start, end)).array(0, 12).tolist() == [
            max(0, needed[n] - held[n]) * (start <= n < end) for n in range(12)
        ]


@pytest.mark.parametrize("count", [5, 50])
def test_one_place_costs_the_same_alone_as_in_a_table(count):
    random = Random(1)
    sites = [None, (0.0, 0.0), *((random.uniform(-90, 90), random.uniform(-180, 180)) for _ in range(count))]
    places = [*sites[1:], (0.0, 180.0), (0.0, 1.0)]
    travel = Travel(sites, 1000)
    for place, row in zip(places, travel.table(places).tolist(), strict=True):
        assert (row[0], travel.reach(place)) == (float("inf"), dict(enumerate(row[1:], 1)))
    assert (travel.reach((0.0, 1.0))[1], travel.reach((0.0, 180.0))[1]) == (111_195, 20_015_114)


def test_memory_reports_only_what_differs():
    memory = Memory({"a": b"[1]", "b": b"[2]", "c": b"[3]"})
    memory.edit("a", list[int]).append(4)
    memory.edit("b", list[int])
    memory.drop("c")
    memory.edit("never saved", list[int])
    memory.drop("never saved")
    assert memory.changes() == {"a": b"[1,4]", "c": None}


def test_entries_leave_a_shelf_after_they_run_out():
    memory = Memory()
    store = ExpiringStore(memory, "s", int)
    store.edit(5, now=0)["early"] = 1
    store.edit(100, now=0)["late"] = 2
    assert [name for _, name, _ in store.live(5)] == ["late"]
    memory.expire(0, PAGE_STEPS)
    assert list(memory.changes().values()) == [b'{"100":{"late":2}}']


def printed_loop(fractions, prices):
    while sum(fractions) < 1 - 1e-12:
        fractions = [f * (1 + 1 / c) + 1 / (len(prices) * c) for f, c in zip(fractions, prices, strict=True)]
    return fractions


def test_the_fast_update_equals_the_printed_loop():
    random = Random(2)
    for _ in range(300):
        size = random.randint(1, 12)
        prices = [random.choice([1, 2, random.uniform(1, 300)]) for _ in range(size)]
        fractions = [random.choice([0, random.random() * 1.5 / size]) for _ in range(size)]
        assert raise_fractions(fractions, prices) == pytest.approx(printed_loop(fractions, prices), rel=1e-9)


def test_the_update_ends_at_any_price_and_takes_free_candidates_whole():
    assert sum(raise_fractions([0, 0], [1e18, 1e17])) == pytest.approx(1)
    assert raise_fractions([0.25, 0], [5, 0]) == [0.25, 1]


def test_the_cheapest_mix_combines_terms():
    offers = catalogue_of("units", {1: 100, 3: 250, 7: 500}).best_offers
    assert total_cost(cheapest_mix(DAYS, offers, [Span(0, 8, 1)])) == 600 * MICROS
    assert total_cost(cheapest_mix(DAYS, offers, [Span(0, 3, 3), Span(3, 7, 1)])) == (500 + 2 * 250) * MICROS


def test_the_cheapest_mix_covers_a_shortfall_of_very_many_depths():
    offers = catalogue_of("units", {1: 10, 30: 100}).best_offers
    shortfalls, held = [Span(3 * n, 3 * n + 2, n + 1) for n in range(700)], Timeline()
    for order in cheapest_mix(DAYS, offers, shortfalls):
        held.add(*order.span)
    assert held.shortfalls(shortfalls) == []
