"""Reasons whose truth depends on units that come or go later. The state machine checks all the others."""

import pytest

from app.engine.portfolio import Portfolio
from tests.hire.contracts import catalogue_of, hire_body
from tests.hire.playing import DAY_0, job, play


def portfolio_of(*suppliers, **fields):
    return Portfolio(catalogue_of(hire_body(*suppliers, **fields)), "shortest", 1)


def test_a_unit_is_booked_from_the_day_on_which_an_own_lease_ends():
    portfolio = portfolio_of()
    portfolio.hold(0, DAY_0, DAY_0 + 5, 1)
    (answer,) = (a for a in play(portfolio, [job(0, 1, 2), job(5, at=0)]) if a.release)
    assert answer.reason.startswith("Hand back 1 unit to yard today: nothing is booked for it for 4 days,")


@pytest.mark.parametrize(
    ("booked_on", "expected"),
    [
        (1, "Units that are on order from yard cover it."),
        (5, "Units that are already out from yard cover it."),
    ],
)
def test_a_unit_is_out_only_from_its_start(booked_on, expected):
    portfolio = portfolio_of(buy_ahead="P7D")
    portfolio.post([job(5, at=0)])
    assert portfolio.post([job(6, at=booked_on)])[0].reason == expected


def test_a_unit_that_the_same_batch_orders_is_not_out():
    decisions = portfolio_of(buy_ahead="P1D").post([job(0), job(1, at=0)])
    assert decisions[1].reason == "Units that are on order from yard cover it."


def test_own_leases_are_not_called_a_suppliers_units():
    portfolio = portfolio_of()
    portfolio.hold(0, DAY_0, DAY_0 + 5, 1)
    assert portfolio.post([job(0)])[0].reason == "Your own leases cover it."


def test_a_new_month_is_priced_to_its_end_as_counted_from_the_start():
    """The second month runs from 29 February to 31 March, and takes the bill to 6,000."""
    portfolio = portfolio_of(
        {"prices": {"day": "100", "month": "3000"}}, terms={"day": "P1D", "month": "P1M"}
    )
    (answer,) = (a for a in play(portfolio, [job(2, 29)], DAY_0 + 40) if a.release)
    assert answer.reason.endswith("today starts a new month at up to 3100.00 USD.")
