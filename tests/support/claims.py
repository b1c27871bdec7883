"""Checks the figures in the reasons of the prepaid models against the auditor's books."""

import re
from collections import Counter
from datetime import date
from decimal import Decimal

NUMBER = r"([\d,]+)"
MONEY = r"([\d.]+) USD"
DATE = r"(\d{4}-\d\d-\d\d)"


def check_claims(books, answer):
    """The books must have the answer entered, and nothing later."""
    for pattern, check in CHECKS.items():
        for match in re.finditer(pattern, answer["reason"]):
            assert check(books, answer, *match.groups()), (match[0], answer["reason"])


def number(text):
    return int(text.replace(",", ""))


def day(text):
    return date.fromisoformat(text).toordinal()


def purchase(books, answer, quantity, term, resource):
    same = (x for x in answer["buy"] if (x["term"], x["resource"]) == (term, resource))
    return number(quantity) <= sum(lease["quantity"] for lease in same)


def price(books, answer, cost):
    is_only_purchase = answer["reason"].lower().count("buy ") == 1
    return Decimal(cost) == round(Decimal(answer["lease_cost"]), 2) or not is_only_purchase


def connection(books, answer, cost):
    return Decimal(cost) == Decimal(answer["connection_cost"])


def shortage(books, answer, units, steps, first):
    """At least so many units are booked on the first of so many days that have bookings."""
    load = booked(books)
    later = [count for step, count in load.items() if step >= day(first)]
    return load[day(first)] > 0 and max(later) >= number(units or "1") and len(later) >= number(steps or "1")


def use(books, answer, term, expected, part, steps, first, so_far):
    """The period is that of the lease, or is said to be its first part."""
    steps, load = number(steps), booked(books)
    length = books.lengths[term]
    is_lease = steps < length if part else steps == length or (term in books.anchors and steps < length)
    busy = sum(load[day(first) + n] > 0 for n in range(steps))
    so_far = number(so_far) if so_far else steps
    return is_lease and so_far <= busy and number(expected or "0") <= steps


def whole_use(books, answer, term, part, steps, first):
    return use(books, answer, term, None, part, steps, first, None)


def record(books, answer, units, needed, steps):
    """Imported history is not in the books, and a permit with slack is on record where it could have been."""
    if books.has_history or books.model == "permit":
        return number(needed) <= number(steps)
    load = books.past_load
    days = range(books.clock - number(steps), books.clock)
    return number(needed) == sum(load[step] >= number(units) for step in days)


def sample(books, answer, some, jobs):
    """A booking that is taken up again after a pause counts as another job."""
    return number(some) <= number(jobs) and (books.has_history or number(jobs) <= books.jobs)


def done_by_one_lease(books, answer):
    """One lease can do any number of jobs only where there are no capacities."""
    return not any("capacity" in books.resources[lease["resource"]] for lease in answer["buy"])


def booked(books):
    load = Counter()
    for promise in books.promises.values():
        load.update(dict.fromkeys(promise["steps"], promise.get("quantity", 1)))
    return load


CHECKS = {
    rf"{NUMBER} × (\w+) from (\w+)": purchase,
    rf"(?:from \w+|\d more) for {MONEY}": price,
    rf"at a connection cost of {MONEY}": connection,
    rf"(?:{NUMBER} units? (?:is|are) missing|No lease runs) (?:on|for {NUMBER} days from) {DATE}": shortage,
    (
        rf"the (\w+) lease should be in use on about {NUMBER} of (?:the|(its first)) {NUMBER} days? "
        rf"from {DATE} \({NUMBER} booked so far\)"
    ): use,
    rf"use the (\w+) lease on all (of its first )?{NUMBER} days? from {DATE}": whole_use,
    rf"you needed (?:a lease|at least {NUMBER} units?) on {NUMBER} of the last {NUMBER} days?,": record,
    rf"{NUMBER} of the last {NUMBER} (?:job|client)": sample,
    r"could have done|would have saved|could have served": done_by_one_lease,
}
