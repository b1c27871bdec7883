"""The `cover` and `facility` learners, played through the whole engine."""

import random
from dataclasses import replace
from itertools import count
from zoneinfo import ZoneInfo

import pytest

from app.engine import tuning
from app.engine.contracts.catalogue import Catalogue, Resource
from app.engine.contracts.demand import Demand
from app.engine.contracts.money import MICROS, Currency
from app.engine.history import study
from app.engine.portfolio import Portfolio
from app.engine.state.memory import Memory
from app.engine.time.calendar import Calendar, Length

MONDAY = 739_257
TERMS = {"day": "P1D", "week": "P7D", "month": "P28D"}
PRICES = {"day": 100, "week": 300, "month": 700}
_ids = count()


def resource(name, serves="", prices=PRICES, **more):
    return Resource(name, {term: price * MICROS for term, price in prices.items()}, frozenset(serves), **more)


def portfolio(model, resources, terms=TERMS, step="day", policy="adaptive", **more):
    lengths = {term: Length.parse(text) for term, text in terms.items()}
    calendar, usd = Calendar(step, ZoneInfo("UTC")), Currency.from_code("USD")
    return Portfolio(Catalogue(model, calendar, usd, lengths, tuple(resources), **more), policy, seed=1)


def demand(day, item=None, lead=0, slack=0, days=1, duration=None, costs=None, **more):
    at = MONDAY + day
    if costs:
        more["connection_costs"] = {site: cost * MICROS for site, cost in costs.items()}
    length = duration or Length(days=days)
    return Demand(f"d{next(_ids)}", at, at + lead, at + lead + slack, length, item=item, **more)


def play(book, demands):
    return [decision for each in demands for decision in book.post([each])]


def bought(book, decisions):
    names = [each.id for each in book.catalogue.resources]
    return [(names[lease.resource], lease.term) for decision in decisions for lease in decision.buy]


def spend(decisions):
    return sum(d.promise.connection_cost + sum(lease.cost for lease in d.buy) for d in decisions) / MICROS


def one_crew(**more):
    return portfolio("cover", [resource("crew", "a")], **more)


def daily(first, last, item="a", **more):
    return [demand(day, item, **more) for day in range(first, last)]


@pytest.mark.parametrize(("model", "place"), [("cover", {"item": "a"}), ("facility", {"costs": {0: 0}})])
def test_a_first_booking_costs_its_cheapest_mix(model, place):
    terms = {"day": "P1D", "three": "P3D", "week": "P7D"}
    book = portfolio(model, [resource("only", "a", {"day": 100, "three": 250, "week": 500})], terms)
    assert spend(play(book, [demand(0, days=8, **place)])) == 600


def test_steady_demand_gets_the_long_term_and_rare_demand_the_short_one():
    book = portfolio("cover", [resource("busy", "a"), resource("quiet", "b")])
    demands = sorted(daily(0, 200) + daily(0, 200, "b")[::40], key=lambda d: d.at)
    assert set(bought(book, play(book, demands)[30:])) == {("busy", "month"), ("quiet", "day")}


def test_a_broad_resource_is_left_out_when_the_narrow_ones_are_needed_anyway():
    crews = [resource("west", "abc"), resource("east", "def"), resource("middle", "bcde")]
    book, rng = portfolio("cover", crews), random.Random(1)
    demands = [demand(n // 4, rng.choice("abbccddeef")) for n in range(800)]
    assert set(bought(book, play(book, demands)[200:])) == {("west", "month"), ("east", "month")}


def test_items_not_yet_asked_for_favour_the_broad_resource():
    items, buy = "abcdefghij", {"buy": "forever"}
    singles = [resource(item, item, {"buy": 10}) for item in items]
    book = portfolio("cover", [*singles, resource("all", items, {"buy": 15})], buy)
    assert spend(play(book, [demand(0, item) for item in items])) <= 35


def test_redundancy_is_met_by_the_cheapest_long_leases():
    dear = {term: 2 * price for term, price in PRICES.items()}
    book = portfolio("cover", [resource("dear", "a", dear), resource("one", "a"), resource("two", "a")])
    decisions = play(book, daily(0, 120, redundancy=2))
    assert set(bought(book, decisions[30:])) == {("one", "month"), ("two", "month")}


def test_a_lease_for_a_demand_with_slack_starts_at_its_deadline():
    last = next(d for d in reversed(play(one_crew(), daily(0, 90, slack=3))) if d.buy)
    assert last.buy[0].start == last.promise.demand.latest_start


def test_a_long_booking_ends_on_a_long_term_when_more_demand_is_expected():
    book = one_crew()
    study(book, daily(-60, 0))
    assert bought(book, play(book, [demand(0, "a", days=30)])) == [("crew", "month")] * 2


def test_buying_outright_waits_for_evidence():
    terms = {"day": "P1D", "buy": "forever"}
    book = portfolio("cover", [resource("crew", "a", {"day": 100, "buy": 3000})], terms)
    terms_bought = [term for _, term in bought(book, play(book, daily(0, 100)))]
    assert terms_bought[-1] == "buy"
    assert 10 <= terms_bought.count("day") <= 30


def test_distinct_repeats_expect_nothing_from_an_item_that_comes_again():
    book = portfolio("cover", [resource(f"crew{n}", "a") for n in range(20)], distinct_repeats=True)
    assert {term for _, term in bought(book, play(book, daily(0, 20)))} == {"day"}


@pytest.mark.parametrize(("hour", "term"), [(9, "shift"), (16, "hour")])
def test_a_shift_is_leased_in_the_morning_but_not_at_closing_time(hour, term):
    crew = resource("crew", "a", {"hour": 100, "shift": 400})
    book, one_hour = portfolio("cover", [crew], {"hour": "PT1H", "shift": "PT8H"}, "hour"), Length(hours=1)
    study(book, [demand(24 * day + h, "a", duration=one_hour) for day in range(-30, 0) for h in range(9, 17)])
    assert bought(book, play(book, [demand(hour, "a", duration=one_hour)])) == [("crew", term)]


@pytest.mark.parametrize(
    "imports", [[(-60, 0)], [(-460, -400)], [(-830, -800), (-430, -400)], [(-430, -400), (-830, -800)]]
)
def test_history_informs_the_first_booking_whatever_the_holes(imports):
    book = one_crew()
    for first, last in imports:
        study(book, daily(first, last))
    assert bought(book, play(book, [demand(0, "a")])) == [("crew", "month")]


@pytest.mark.parametrize("period", [(-460, -400), (400, 460)])
def test_history_imported_after_live_demand_counts_too(period):
    book = one_crew()
    play(book, [demand(0, "a")])
    study(book, daily(*period))
    assert bought(book, play(book, [demand(1, "a")])) == [("crew", "month")]


def test_a_silence_in_live_demand_is_evidence():
    book = one_crew()
    play(book, daily(0, 30))
    assert bought(book, play(book, [demand(400, "a")])) != [("crew", "month")]


@pytest.mark.parametrize(("cancelled", "term"), [(False, "month"), (True, "day")])
def test_cancelled_demand_does_not_count(cancelled, term):
    book = one_crew()
    decisions = play(book, daily(0, 20, lead=400))
    for decision in decisions if cancelled else ():
        book.cancel(decision.promise)
    assert bought(book, play(book, [demand(20, "a", lead=500)])) == [("crew", term)]


def test_many_bookings_for_one_day_do_not_speak_for_a_month():
    book = one_crew()
    play(book, [demand(day, "a", lead=400 - day) for day in range(20)])
    assert bought(book, play(book, [demand(20, "a", lead=500)])) == [("crew", "day")]


def test_with_capacities_a_reason_does_not_credit_one_lease_with_every_job():
    book = portfolio("cover", [resource("crew", "a", capacity=1)])
    study(book, [demand(day, "a") for day in range(-8, 0) for _ in range(3)])
    assert "25 of the last 25 jobs had an item that it can serve" in play(book, [demand(0, "a")])[0].reason


@pytest.mark.parametrize(("detour", "sites"), [(10, 1), (90, 2)])
def test_a_second_site_is_kept_only_if_its_savings_repay_it(detour, sites):
    book = portfolio("facility", [resource("north"), resource("south")])
    demands = [demand(n // 2, costs={n % 2: 5, 1 - n % 2: 5 + detour}) for n in range(300)]
    decisions = play(book, demands)[100:]
    assert len({(d.promise.start, d.promise.served_by) for d in decisions}) == pytest.approx(
        100 * sites, rel=0.1
    )
    assert {term for _, term in bought(book, decisions)} == {"month"}


def test_a_free_site_is_used_whenever_it_is_nearer():
    book = portfolio("facility", [resource("rented"), resource("owned", prices={"day": 0})])
    decisions = play(book, [demand(n // 2, costs={n % 2: 5, 1 - n % 2: 6}) for n in range(100)])
    assert {d.promise.served_by for d in decisions[1::2]} == {(1,)}


def test_an_own_lease_takes_its_demand_out_of_the_reckoning():
    book = portfolio("cover", [resource("own", "a", retired=True), resource("crew", "ab")])
    book.hold(0, MONDAY, MONDAY + 365, 1)
    demands = sorted(daily(0, 200) + daily(0, 200, "b")[::40], key=lambda d: d.at)
    assert set(bought(book, play(book, demands))) == {("crew", "day")}


def test_the_reason_for_a_cover_names_the_evidence():
    book = portfolio("cover", [resource("crew", "a"), resource("other", "b")])
    study(book, daily(-20, 0) + daily(-13, 0, "b"))
    assert "could have done 21 of the last 34 jobs" in play(book, [demand(0, "a")])[0].reason


def test_the_reason_for_a_site_names_the_saving():
    book = portfolio("facility", [resource("own"), resource("near")])
    book.hold(0, MONDAY, MONDAY + 365, 1)
    study(book, [demand(day, costs={0: 80, 1: 20 if day % 3 else 90}) for day in range(-30, 0)])
    reason = play(book, [demand(0, costs={0: 80, 1: 20})])[0].reason
    assert "would have saved 21 of the last 31 clients 60.00 USD on average" in reason


def random_case(model, rng, resources=26, demands=tuning.SAMPLE_SIZE + 60):
    terms = {"day": "P1D", "week": "P7D", "month": "P1M", "buy": "forever"}
    items = [f"item{n}" for n in range(30)]

    def place():
        return 42 + rng.random() / 5, -71 + rng.random() / 5

    def random_resource(n):
        offered = rng.sample(sorted(terms), rng.randint(1, 4))
        prices = {term: (PRICES | {"buy": 9000})[term] * rng.choice([1, 1, 2]) for term in offered}
        return resource(f"r{n}", items if n < 2 else rng.sample(items, 5), prices, location=place())

    def random_demand(day):
        timing = {"lead": rng.choice([0, 0, 9]), "days": rng.choice([1, 1, 3, 40])}
        if model == "cover":
            return demand(
                day, rng.choice(items), slack=rng.choice([0, 4]), redundancy=rng.randint(1, 2), **timing
            )
        if rng.random() < 0.5:
            return demand(day, location=place(), **timing)
        sites = [0, *rng.sample(range(resources), rng.choice([3, resources]))]
        return demand(day, costs={site: rng.randint(0, 400) for site in sites}, **timing)

    book = portfolio(model, map(random_resource, range(resources)), terms, cost_per_km=30 * MICROS)
    return book, [random_demand(n // 2) for n in range(demands)]


def save(book):
    changes = book.memory.changes()
    book.memory.mark_saved(changes)
    return changes


@pytest.mark.slow
@pytest.mark.parametrize("model", ["cover", "facility"])
def test_reloading_after_every_step_changes_no_decision(model):
    rng = random.Random(2)
    warm, demands = random_case(model, rng)
    cold = Portfolio(warm.catalogue, "adaptive", warm.seed)
    for index, each in enumerate(demands):
        cold = Portfolio(cold.catalogue, "adaptive", cold.seed, Memory(dict(cold.memory.saved)))
        (decision,) = warm.post([each])
        assert cold.post([each]) == [decision]
        for book in warm, cold:
            if index % 9 == 0:
                book.cancel(decision.promise)
            if index in (50, 300):
                study(book, demands[:5])
        if index == 150:
            resources = [replace(r, retired=n % 3 == 2) for n, r in enumerate(warm.catalogue.resources)]
            catalogue = replace(warm.catalogue, resources=tuple(resources))
            warm, cold = warm.amended(catalogue, "adaptive"), cold.amended(catalogue, "adaptive")
        save(cold)


def test_the_records_are_bounded_and_a_demand_rewrites_few_of_them():
    book = portfolio("facility", [resource(f"site{n}") for n in range(200)], policy="longest")
    learner, sizes = book.rules.learner, []
    for n in range(3 * tuning.SAMPLE_SIZE):
        book.account.clock.now = MONDAY + n
        learner.observe(demand(n, costs=dict.fromkeys(range(200), 125)))
        assert sum(len(data) for data in save(book).values()) < 4000
        sizes.append(sum(map(len, book.memory.saved.values())))
    assert sizes[-1] < 1.01 * sizes[tuning.SAMPLE_SIZE]
