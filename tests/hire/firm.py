"""A hire portfolio at 100, 300 and 800 with 125 each way, and short ways to work in it."""

from decimal import Decimal

import pytest

from tests.hire.contracts import POLICIES
from tests.support.api import on

YARD = {
    "id": "yard",
    "prices": {"day": "100", "week": "300", "month": "800"},
    "delivery": "125",
    "collection": "125",
}
every_policy = pytest.mark.parametrize("policy", POLICIES)


def yard(tenant, policy="adaptive", others=(), id="p", buy_ahead=None, **terms):
    return tenant.portfolio(
        "hire", id=id, policy=policy, buy_ahead=buy_ahead, resources=[YARD | terms, *others]
    )


def book(portfolio, id, version, at, start, end=None, **fields):
    """A booking for the days [start, end), or with no `end` an open-ended one."""
    period = {"open_ended": True} if end is None else {"end": on(end)}
    return portfolio.put(id, version, on(at), start=on(start), **period, **fields)


def advance(portfolio, first, last=None):
    """One call a day. Gives the answers."""
    days = range(first, (first if last is None else last) + 1)
    return [portfolio.post("/advance", {"id": f"day-{day}", "at": on(day)}) for day in days]


def enter(portfolio, id, start, resource="yard", **fields):
    return portfolio.post("/hires", {"id": id, "resource": resource, "start": on(start), **fields})


def spent(portfolio):
    return Decimal(portfolio.get("/hires")["spend"])


def savings(portfolio):
    """Against the careful dispatcher, and against `shortest`."""
    report = portfolio.get("/report")
    return Decimal(report["best_rate_savings"]), Decimal(report["savings"])


def instructions(*answers):
    """All that these answers ask the user to do."""
    return [item for answer in answers for kind in ("buy", "release", "withdraw") for item in answer[kind]]
