import math
import random
import time
from dataclasses import replace
from datetime import date, datetime
from fractions import Fraction
from zoneinfo import ZoneInfo

import highspy
import pytest
from msgspec import structs

from app.engine.contracts.catalogue import Catalogue, Resource
from app.engine.contracts.demand import Demand
from app.engine.contracts.money import MICROS, Currency
from app.engine.errors import UnservableError
from app.engine.time.calendar import FOREVER, Calendar, Length
from app.hindsight.optimum import Optimum, accrued, horizon, program, solve, supply
from tests.brute_force import brute_force
from tests.support.timeouts import HANG_S

ZONE = ZoneInfo("America/New_York")
DAYS, HOURS = Calendar("day", ZONE), Calendar("hour", ZONE)
TODAY = DAYS.step_of(date(2026, 1, 26))
MODELS = ["permit", "units", "cover", "distinct", "facility"]

# Calendar, first step, terms, durations, and the steps after the first on which demands start.
SETTINGS = {
    "days": (DAYS, TODAY, ["P1D", "P2D", "P3D", "P5D", "forever"], ["P1D", "P1D", "P2D", "P3D"], range(8)),
    "months": (DAYS, TODAY, ["P10D", "P1M", "P2M"], ["P1D", "P2D", "P1M"], [0, 3, 5, 31, 33, 40]),
    "summer time": (
        HOURS,
        HOURS.step_of(datetime(2026, 3, 7, 20, tzinfo=ZONE)),
        ["PT8H", "PT23H", "P1D"],
        ["PT1H", "PT2H", "P1D"],
        [0, 1, 5, 6, 22, 23],
    ),
}


def catalogue_of(model, *price_lists, calendar=DAYS, serves=(), **settings):
    """Prices are dollars by length."""
    resources = tuple(
        Resource(
            f"r{number}",
            {term: round(price * MICROS) for term, price in prices.items()},
            frozenset(serves[number] if serves else ()),
            (42 + number / 20, -71.0),
        )
        for number, prices in enumerate(price_lists)
    )
    terms = {term: Length.parse(term) for prices in price_lists for term in prices}
    return Catalogue(model, calendar, Currency("USD", 2), terms, resources, **settings)


def demand(start, duration="P1D", *, slack=0, first=TODAY, **fields):
    return Demand("d", first, first + start, first + start + slack, Length.parse(duration), **fields)


def random_case(model, setting, seed):
    rng = random.Random(f"{model} {setting} {seed}")
    calendar, first, terms, durations, starts = SETTINGS[setting]

    def price(term):
        steps = min(calendar.mean_steps(Length.parse(term)), 9 * calendar.steps_per_day)
        return 0 if rng.random() < 0.03 else round(rng.uniform(5, 12) * steps**0.6, 2)

    def fields():
        if model == "units":
            return {"quantity": rng.randint(1, 3 if setting == "days" else 1)}
        if model in ("cover", "distinct"):
            return {"item": rng.choice("abc"), "redundancy": rng.choice([1, 1, 2])}
        if model == "facility" and rng.random() < 0.5:
            return {"location": (42 + rng.random() / 10, -71.0)}
        if model == "facility":
            return {"connection_costs": {r: rng.randrange(30) * MICROS for r in rng.sample(range(3), 2)}}
        return {}

    catalogue = catalogue_of(
        "cover" if model == "distinct" else model,
        *({term: price(term) for term in rng.sample(terms, 2)} for _ in range(3)),
        calendar=calendar,
        serves=["abc", "ab", "ac"],
        distinct_repeats=model == "distinct",
        cost_per_km=2 * MICROS,
    )
    demands = [
        demand(
            rng.choice(starts), rng.choice(durations), slack=rng.choice([0, 0, 1, 3]), first=first, **fields()
        )
        for _ in range(rng.randint(2, 4 if setting == "days" else 3))
    ]
    return catalogue, demands


def servable_cases(model, setting, count):
    for seed in range(count):
        catalogue, demands = random_case(model, setting, seed)
        if (best := brute_force(catalogue, demands)) < math.inf:
            yield catalogue, demands, best


def optimum(catalogue, demands):
    return solve(catalogue, demands, time_limit_s=HANG_S)


def exactly(dollars):
    return Optimum(round(dollars * MICROS), exact=True)


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("model", MODELS)
def test_agrees_with_brute_force(model, setting):
    for catalogue, demands, best in servable_cases(model, setting, 25 if setting == "days" else 8):
        assert optimum(catalogue, demands) == Optimum(best, exact=True), demands


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("model", MODELS)
def test_the_committed_optimum_and_its_bound_agree_with_brute_force(model, setting):
    for catalogue, demands, _ in servable_cases(model, setting, 10 if setting == "days" else 3):
        best = brute_force(catalogue, demands, accrue=False)
        assert solve(catalogue, demands, time_limit_s=HANG_S, committed=True) == Optimum(best, exact=True)
        assert solve(catalogue, demands, time_limit_s=-1, committed=True).cost <= best


def with_features(model, setting, seed):
    """Chosen days, fixed periods, slack at sites, and capacities with weights, each at random."""
    (catalogue, demands), rng = random_case(model, setting, seed), random.Random(seed)
    first = demands[0].at
    fixed = {t: first - rng.randint(0, 9) for t in catalogue.terms if t != "forever" and rng.random() < 0.5}
    catalogue = replace(catalogue, term_starts=fixed)
    if not catalogue.pooled and seed % 3:
        sized = (replace(r, capacity=rng.choice([None, 1, 2, 3])) for r in catalogue.resources)
        catalogue = replace(catalogue, resources=tuple(sized))

    def varied(demand):
        if catalogue.has_capacities:
            demand = structs.replace(demand, quantity=rng.randint(1, 3 if setting == "days" else 1))
        if rng.random() < 0.5:
            starts = tuple(demand.start + later for later in (0, *sorted(rng.sample(range(1, 6), 2))))
            demand = structs.replace(demand, latest_start=starts[-1], starts_on=starts)
        return demand

    return catalogue, [varied(demand) for demand in demands[:3]]


@pytest.mark.parametrize("setting", ["days", "months"])
@pytest.mark.parametrize("model", MODELS)
def test_capacities_chosen_days_and_fixed_periods_agree_with_brute_force(model, setting):
    for seed in range(14 if setting == "days" else 3):
        (catalogue, demands), committed = with_features(model, setting, seed), bool(seed % 2)
        if (best := brute_force(catalogue, demands, accrue=not committed)) < math.inf:
            assert solve(catalogue, demands, time_limit_s=HANG_S, committed=committed) == Optimum(
                best, True
            ), seed
            assert solve(catalogue, demands, time_limit_s=-1, committed=committed).cost <= best, seed


def test_leases_of_one_resource_add_up_their_capacity():
    catalogue = catalogue_of("cover", {"P1D": 10}, serves=["a"])
    catalogue = replace(catalogue, resources=(replace(catalogue.resources[0], capacity=3),))
    demands = [demand(0, item="a", quantity=2)] * 3
    assert optimum(catalogue, demands) == exactly(20)
    assert 19.99 * MICROS < solve(catalogue, demands, time_limit_s=-1).cost <= 20 * MICROS


@pytest.mark.parametrize("model", ["permit", "cover"])
def test_long_windows_are_counted_as_short_ones_are(model, monkeypatch):
    monkeypatch.setattr(supply, "_MAX_LISTED_LEASES", 0)
    for catalogue, demands, best in servable_cases(model, "days", 15):
        assert optimum(catalogue, demands) == Optimum(best, exact=True), demands


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("model", MODELS)
def test_with_no_time_the_answer_is_a_labelled_bound(model, setting):
    results = [(solve(c, d, time_limit_s=-1), best) for c, d, best in servable_cases(model, setting, 6)]
    assert all(not found.exact and found.cost <= best for found, best in results)
    assert any(found.cost > best / 4 for found, best in results)


@pytest.mark.parametrize("model", MODELS)
def test_solver_that_is_cut_off_gives_a_valid_bound(model, monkeypatch):
    run = highspy.Highs.run

    def run_briefly(highs):
        highs.setOptionValue("ipm_iteration_limit", 5)
        highs.setOptionValue("run_crossover", "off")
        status = run(highs)
        monkeypatch.setattr(time, "monotonic", lambda: math.inf)
        return status

    gains = []
    for catalogue, demands, best in servable_cases(model, "days", 8):
        floor = solve(catalogue, demands, time_limit_s=-1).cost
        monkeypatch.setattr(highspy.Highs, "run", run_briefly)
        found = optimum(catalogue, demands)
        monkeypatch.undo()
        assert floor <= found.cost <= best
        assert found.cost == best or not found.exact
        gains.append(not found.exact and found.cost > floor)
    assert any(gains)


def test_program_that_is_too_big_gives_the_bound_by_rates(monkeypatch):
    monkeypatch.setattr(program, "MAX_ENTRIES", 10)
    catalogue = catalogue_of("units", {"P1D": 10, "P7D": 35})
    assert optimum(catalogue, [demand(0, "P20D", quantity=3)]) == Optimum(20 * 3 * 5 * MICROS, exact=False)


def test_fractional_relaxation_is_branched_on():
    # Half of each resource would cover the triangle for 1.5.
    catalogue = catalogue_of("cover", *[{"forever": 1}] * 3, serves=["ab", "bc", "ca"])
    assert optimum(catalogue, [demand(0, item=item) for item in "abc"]) == exactly(2)


def test_lease_counts_with_its_share_before_the_horizon():
    catalogue = catalogue_of("permit", {"P1D": 2, "P4D": 5})
    demands = [demand(day) for day in (0, 1, 2, 3, 5)]
    assert horizon(catalogue, demands) == TODAY + 6
    assert optimum(catalogue, demands) == exactly(5 + 5 / 4)
    assert brute_force(catalogue, demands, accrue=False) == 7 * MICROS


def test_accrued_share_of_a_lease():
    periods = [(0, 10), (9, 12), (11, 12), (9, FOREVER)]
    assert [accrued(100, start, end, horizon=10) for start, end in periods] == [100, Fraction(100, 3), 0, 100]


def test_units_pass_from_one_level_of_load_to_another():
    catalogue = catalogue_of("units", {"P1D": 9, "P3D": 10})
    demands = [demand(0, "P3D", quantity=10**6), demand(2, "P3D", quantity=10**6)]
    assert optimum(catalogue, demands) == exactly(20 * 10**6)


def test_demand_keeps_its_resource_but_a_permit_may_change_supplier():
    prices = [{"P2D": 10}, {"P3D": 12}]
    permit, cover = catalogue_of("permit", *prices), catalogue_of("cover", *prices, serves=["a", "a"])
    assert optimum(permit, [demand(0, "P5D"), demand(20)]) == exactly(22 + 4)
    assert optimum(cover, [demand(0, "P5D", item="a"), demand(20, item="a")]) == exactly(24 + 4)


def test_redundancy_needs_different_resources_and_not_different_terms():
    catalogue = catalogue_of("cover", {"P1D": 1, "P2D": 2}, {"P1D": 50}, serves=["a", "a"])
    assert optimum(catalogue, [demand(0, item="a", redundancy=2)]) == exactly(51)


def test_month_that_starts_an_hour_earlier_can_end_later():
    catalogue = catalogue_of("permit", {"P1M": 100}, calendar=HOURS)
    first = HOURS.step_of(datetime(2026, 1, 30, 23, tzinfo=ZONE))
    end = HOURS.step_of(datetime(2026, 2, 28, 23, tzinfo=ZONE))
    demands = [demand(1, "PT1H", first=first), demand(end - first - 1, "PT1H", first=first)]
    demands.append(demand(24 * 200, "PT1H", first=first))
    assert optimum(catalogue, demands) == exactly(100 + 100 / (31 * 24))
    assert horizon(catalogue, [demand(0, "P1M", slack=3, first=first)]) == end


@pytest.mark.parametrize("unit", [1e-6, 1, 1e10])
def test_scale_of_the_currency_does_not_matter(unit):
    catalogue = catalogue_of("permit", {"P1D": 8 * unit, "P4D": 20 * unit})
    assert optimum(catalogue, [demand(day) for day in (0, 1, 2, 3, 5)]) == exactly(25 * unit)


def test_prohibitive_price_does_not_hide_a_cent():
    catalogue = catalogue_of("permit", {"P1D": 1, "P2D": 1.99, "P3D": 10**11, "P4D": 3.99})
    assert optimum(catalogue, [demand(0, "P4D")]) == exactly(3.98)


def test_nothing_to_pay():
    assert optimum(catalogue_of("permit", {"P1D": 1}), []) == exactly(0)
    assert optimum(catalogue_of("permit", {"P1D": 0}), [demand(0)]) == exactly(0)


def test_retired_resource_is_not_leased():
    catalogue = catalogue_of("facility", {"P1D": 1}, {"P1D": 7})
    cheap, dear = catalogue.resources
    catalogue = replace(catalogue, resources=(replace(cheap, retired=True), dear))
    assert optimum(catalogue, [demand(0, connection_costs={0: 0, 1: MICROS})]) == exactly(8)


@pytest.mark.parametrize("items", ["b", "aa"])
def test_demands_that_cannot_be_served_are_refused(items):
    catalogue = catalogue_of("cover", {"P1D": 1}, serves=["a"], distinct_repeats=True)
    with pytest.raises(UnservableError):
        optimum(catalogue, [demand(0, item=item) for item in items])
