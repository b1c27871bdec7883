"""Hire portfolios as requests, made by hand or at random, and their bills worked out the slow way."""

from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import cache

from app.contract.portfolios import PortfolioIn
from app.contract.validation import parse
from app.engine.time.calendar import Length

POLICIES = ("adaptive", "primal-dual", "shortest")
TERMS = {"day": "P1D", "week": "P7D", "month": "P28D"}
PRICES = {"day": "100", "week": "300", "month": "800"}
YARD = {"id": "yard", "prices": PRICES, "delivery": "125", "collection": "125"}
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def hire_body(*resources, **fields):
    """Each resource is the yard with some fields changed."""
    listed = [{**YARD, **resource} for resource in resources or [{}]]
    return {"id": "p", "model": "hire", "currency": "USD", "terms": TERMS, "resources": listed, **fields}


def catalogue_of(body):
    return parse(PortfolioIn, body).define().catalogue()


def random_body(random, *, suppliers=(1, 1, 2, 3), steps=("day", "day", "hour"), **fields):
    step = random.choice(steps)
    lengths = ["P1D", "P2D", "P3D", "P5D", "P7D", "P12D", *random.choice([[], ["P1M"]])]
    if step == "hour":
        lengths = ["PT1H", "PT3H", "PT8H", "P1D", "P1DT2H", "P1M"]
    terms = {text: text for text in random.sample(lengths, random.randint(1, 4))}
    body = hire_body(step=step, terms=terms, timezone=random.choice(["UTC", "Europe/Berlin"]))
    body["buy_ahead"] = length(step, random.choice([0, 0, 1, 4]))
    body["resources"] = [random_supplier(random, body, f"r{n}") for n in range(random.choice(suppliers))]
    return body | fields


def random_supplier(random, body, id):
    """With any of the terms that a contract can have, and now and then a price that makes no sense."""
    step, offered = body["step"], random.sample(list(body["terms"]), random.randint(1, len(body["terms"])))
    prices = {}
    for term in offered:
        months, days, hours, _ = Length.parse(term)
        size = (30 * months + days) * (1 if step == "day" else 24) + hours
        fair = size ** random.choice([0.6, 0.6, 1.1]) * random.uniform(5, 15)
        prices[term] = "0" if random.random() < 0.02 else f"{fair:.{random.choice([0, 2, 3])}f}"
    supplier = {
        "id": id,
        "prices": prices,
        "delivery": random.choice([0, 3, 40]),
        "collection": random.choice([0, 20]),
    }
    if random.random() < 0.4:
        supplier["pro_rata"] = True
    if random.random() < 0.4:
        supplier["notice"] = length(step, random.choice([1, 2, 6]))
    if random.random() < 0.4:
        supplier["stock"] = random.choice([1, 2, 4, 9])
    if step == "day" and "P1M" not in prices and random.random() < 0.4:
        supplier["charged_days"] = random.sample(WEEKDAYS, random.choice([1, 5, 6, 7]))
        supplier["holidays"] = [str(date(2024, 1, 20) + timedelta(n)) for n in random.sample(range(30), 5)]
    return supplier


def length(step, count):
    return f"P{count}D" if step == "day" else f"PT{count}H"


def billed_days(supplier, start, end):
    return sum(
        WEEKDAYS[day.weekday()] in supplier.get("charged_days", WEEKDAYS)
        and str(day) not in supplier.get("holidays", ())
        for day in map(date.fromordinal, range(start, end))
    )


def slow_bill(calendar, terms, supplier, start, end):
    """One unit's bill, straight from the contract's words. Every mix of terms is tried."""
    if supplier.get("charged_days") or supplier.get("holidays"):
        end = start + max(1, billed_days(supplier, start, end))
    card = [(Length.parse(terms[term]), Decimal(price)) for term, price in supplier["prices"].items()]

    monthly = [(term.months, price) for term, price in card if not (term.days or term.hours)]
    others = [(term, price) for term, price in card if term.days or term.hours]

    def best_rate(until):
        """Whole months count from the start, and the other terms follow them."""
        cost_from = {}
        for step in reversed(range(start, until)):
            # A term may begin before the last has ended, which helps only around a month's end.
            starts = range(max(start, step - 24), step + 1) if calendar.step == "hour" else [step]
            cost_from[step] = min(
                (
                    price + cost_from.get(reach, 0)
                    for term, price in others
                    for reach in [
                        max(_add(calendar, first, term) for first in (starts if term.months else [step]))
                    ]
                ),
                default=Decimal("inf"),
            )

        @cache
        def after(months):
            step = _add(calendar, start, Length(months=months))
            if step >= until:
                return 0
            return min([cost_from[step], *(price + after(months + more) for more, price in monthly)])

        return after(0)

    rent = best_rate(end)
    longest, price = max(card, key=lambda term: (calendar.mean_steps(term[0]), -term[1]))
    first_end = calendar.add(start, longest)
    if supplier.get("pro_rata") and end > first_end:
        further = (price * (end - first_end) / (first_end - start)).quantize(Decimal("0.01"), ROUND_HALF_UP)
        rent = min(rent, best_rate(first_end) + further)
    return Decimal(supplier.get("delivery", 0)) + Decimal(supplier.get("collection", 0)) + rent


@cache
def _add(calendar, step, term):
    return calendar.add(step, term)
