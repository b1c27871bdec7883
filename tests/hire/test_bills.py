from datetime import date, datetime
from decimal import Decimal
from random import Random

import numpy as np
import pytest

from app.engine.contracts.hire_terms import HireTerms
from app.engine.contracts.money import MICROS
from app.engine.models.hire.charging import ChargedSteps
from app.engine.models.hire.tariff import tariff_of
from app.engine.time.calendar import FOREVER
from tests.hire.contracts import PRICES, TERMS, WEEKDAYS, catalogue_of, hire_body, random_body, slow_bill

MONDAY = date(2026, 3, 2).toordinal()
WORKING = {"terms": {"day": "P1D", "week": "P5D", "month": "P20D"}}
MONTHLY = {"terms": {**TERMS, "month": "P1M"}}


def tariff(supplier=(), **fields):
    return tariff_of(catalogue_of(hire_body({"delivery": 0, "collection": 0, **dict(supplier)}, **fields)), 0)


def rent(tariff, start, steps):
    return Decimal(tariff.bill(start, start + steps)) / MICROS


@pytest.mark.parametrize(
    ("days", "expected"), [(1, 100), (3, 300), (7, 300), (9, 500), (21, 800), (35, 1100)]
)
def test_rent_is_the_cheapest_mix_of_terms(days, expected):
    assert rent(tariff(), MONDAY, days) == expected


def test_both_fees_are_paid_once():
    assert rent(tariff({"delivery": "125", "collection": "75.50"}), MONDAY, 9) == Decimal("700.50")


@pytest.mark.parametrize(("days", "expected"), [(28, "800"), (29, "828.57"), (30, "857.14"), (35, "1000")])
def test_pro_rata_counts_past_the_longest_term(days, expected):
    assert rent(tariff({"pro_rata": True}), MONDAY, days) == Decimal(expected)


def test_pro_rata_rounds_half_up_to_the_currency():
    supplier = {"pro_rata": True, "prices": {"week": "10.50"}}
    assert rent(tariff(supplier, currency="JPY"), MONDAY, 8) == Decimal("12.50")  # 10.50 and 1.5 rounded


def test_pro_rata_never_passes_the_best_rate():
    assert rent(tariff({"pro_rata": True, "prices": {**PRICES, "month": "2800"}}), MONDAY, 35) == 1500


def test_pro_rata_of_a_calendar_month_takes_the_days_of_the_first():
    monthly = tariff({"pro_rata": True}, **MONTHLY)
    assert rent(monthly, date(2026, 2, 1).toordinal(), 35) == 1000
    assert rent(monthly, date(2026, 3, 1).toordinal(), 35) == Decimal("903.23")


def test_a_calendar_month_has_its_real_length():
    monthly = tariff(**MONTHLY)
    assert rent(monthly, date(2026, 1, 1).toordinal(), 31) == 800
    assert rent(monthly, date(2026, 2, 1).toordinal(), 29) == 900


@pytest.mark.parametrize("step", ["day", "hour"])
@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2026-01-31", "2026-03-31", 1600),
        ("2026-01-29", "2026-03-29", 1600),
        ("2026-01-31", "2026-04-07", 1900),
        ("2026-01-31", "2026-04-08", 2200),
        ("2026-08-31", "2027-08-31", 9600),
        ("2026-02-25", "2026-04-04", 1400),  # A week and then a month would reach this far.
    ],
)
def test_months_count_from_the_start_of_the_hire(step, start, end, expected):
    monthly = tariff({"prices": {"week": "300", "month": "800"}}, step=step, **MONTHLY)
    first, last = (monthly.calendar.step_of(date.fromisoformat(day)) for day in (start, end))
    assert rent(monthly, first, last - first) == expected


def test_bills_of_several_monthly_terms_agree_with_trying_every_mix():
    terms = {"week": "P7D", "month": "P1M", "quarter": "P3M", "odd": "P1M3D"}
    supplier = {"prices": {"week": "300", "month": "800", "quarter": "2000", "odd": "870"}}
    contract = tariff(supplier, terms=terms)
    for start in range(date(2024, 1, 28).toordinal(), date(2024, 2, 2).toordinal()):
        for steps in range(25, 160, 3):
            expected = slow_bill(contract.calendar, terms, supplier, start, start + steps)
            assert rent(contract, start, steps) == expected


def test_only_charged_days_are_billed_and_at_least_one():
    weekdays = tariff({"charged_days": WEEKDAYS[:5], "holidays": ["2026-03-10"]}, **WORKING)
    assert rent(weekdays, MONDAY + 4, 4) == 200  # Friday to Monday night
    assert rent(weekdays, MONDAY + 4, 5) == 200  # and the holiday
    assert rent(weekdays, MONDAY + 5, 2) == 100
    assert weekdays.paid_until(MONDAY, MONDAY + 3) == MONDAY + 7


def test_a_day_has_23_hours_when_summer_time_begins():
    hourly = tariff(
        {"prices": {"hour": "30", "day": "100"}},
        step="hour",
        timezone="Europe/Berlin",
        terms={"hour": "PT1H", "day": "P1D"},
    )
    before = hourly.calendar.step_of(datetime.fromisoformat("2026-03-28T12:00:00+01:00"))
    assert [rent(hourly, before, 23), rent(hourly, before, 24), rent(hourly, before - 24, 24)] == [
        100,
        130,
        100,
    ]


def test_a_hire_of_a_century_is_billed_exactly():
    assert rent(tariff(), MONDAY, 28 * 1300 + 9) == 1300 * 800 + 500


def test_free_rent_is_paid_for_good():
    free = tariff({"prices": {**PRICES, "week": "0"}}, step="hour", timezone="Europe/Berlin")
    assert (free.bill(0, 10**6), free.paid_until(0, 1)) == (0, FOREVER)


def test_the_longest_break_joins_holidays_to_a_weekend():
    assert ChargedSteps(HireTerms(charged_days=(0, 1, 2, 3, 4))).longest_break() == 2
    easter = HireTerms(charged_days=(0, 1, 2, 3, 4), holidays=(MONDAY + 4, MONDAY + 7))
    assert ChargedSteps(easter).longest_break() == 4


def test_bills_agree_with_trying_every_mix():
    for seed in range(120):
        random = Random(seed)
        body = random_body(random, suppliers=[1])
        catalogue, (supplier,) = catalogue_of(body), body["resources"]
        calendar, contract = catalogue.calendar, tariff_of(catalogue, 0)
        start = calendar.step_of(random.choice([date(2024, 1, 29), date(2024, 3, 30)])) + random.randrange(30)
        for steps in (1, random.randint(2, 30), random.randint(30, 160), 740 if seed % 8 == 0 else 31):
            end = start + steps
            bill = contract.bill(start, end)
            assert bill == slow_bill(calendar, body["terms"], supplier, start, end) * MICROS
            (estimate,) = contract.estimates(start, np.array([contract.charging.between(start, end)]))
            assert abs(estimate - bill) <= contract.cent
            if (paid := contract.paid_until(start, end)) != FOREVER:
                assert contract.bill(start, paid) == bill < contract.bill(start, paid + 1)
