"""The report of a hire portfolio: its horizon, and its savings against the careful dispatcher."""

from datetime import timedelta

import pytest

from tests.hire.contracts import hire_body
from tests.hire.playing import FIRST_DAY
from tests.support.api import Caller


def day(number):
    return str(FIRST_DAY + timedelta(number))


def report_after(tenant, bookings, mornings, **fields):
    """Each booking is a start and an end, and all are made on day 0."""
    tenant.post("/v1/portfolios", hire_body(**fields))
    portfolio = Caller(tenant.http, tenant.key, "/v1/portfolios/p")
    for start, end in bookings:
        portfolio.demand(f"job-{start}", day(0), start=day(start), end=day(end))
    for morning in mornings:
        portfolio.post("/advance", {"id": day(morning), "at": day(morning)})
    return portfolio.get("/report")


def test_keeping_a_unit_that_is_paid_for_is_no_saving(tenant):
    report = report_after(tenant, [(0, 18), (21, 26)], range(1, 30))
    assert (report["accrued"], report["best_rate_savings"]) == ("1050.00", "0.00")
    assert report["committed_best_rate_savings"] == "0.00"


@pytest.mark.parametrize("clock", [40, 400])
def test_the_horizon_stays_at_the_last_booking_and_later_rent_still_counts(tenant, clock):
    """The unit goes back on day 14, as no call came sooner. By day 400 the booking is on a stored page."""
    report = report_after(tenant, [(0, 2)], [14, clock])
    assert (report["horizon"], report["accrued"]) == (day(2), "850.00")


def test_a_booking_that_is_not_due_does_not_move_the_horizon(tenant):
    report = report_after(tenant, [(0, 2), (100, 101)], [], buy_ahead="P30D")
    assert (report["horizon"], report["accrued"]) == (day(2), "450.00")
