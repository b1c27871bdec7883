from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from app.engine.time.calendar import FOREVER, Calendar, Length
from app.engine.time.windows import window_at
from tests.support.instances import DAYS

NEW_YORK_HOURS = Calendar("hour", ZoneInfo("America/New_York"))


def after(calendar, moment, length):
    return calendar.label(calendar.add(calendar.step_of(moment), Length.parse(length)))


@pytest.mark.parametrize(
    ("start", "length", "end"),
    [
        ("2026-01-31", "P1M", "2026-02-28"),
        ("2024-01-31", "P1M", "2024-02-29"),
        ("2024-02-29", "P1Y", "2025-02-28"),
        ("2026-12-15", "P1M2W1D", "2027-01-30"),
    ],
)
def test_months_follow_the_calendar(start, length, end):
    assert after(DAYS, date.fromisoformat(start), length) == end


def test_a_day_is_a_local_date_and_hours_are_elapsed_time():
    noon_before_summer_time = datetime.fromisoformat("2026-03-07T12:00:00-05:00")
    assert after(NEW_YORK_HOURS, noon_before_summer_time, "P1D") == "2026-03-08T12:00:00-04:00"
    assert after(NEW_YORK_HOURS, noon_before_summer_time, "PT24H") == "2026-03-08T13:00:00-04:00"


def test_a_timestamp_falls_in_the_local_date():
    days = Calendar("day", ZoneInfo("America/New_York"))
    assert days.label(days.step_of(datetime(2026, 3, 3, 2, tzinfo=UTC))) == "2026-03-02"


def test_the_repeated_hour_of_autumn_is_two_steps():
    first = NEW_YORK_HOURS.step_of(datetime.fromisoformat("2026-11-01T01:30:00-04:00"))
    assert [NEW_YORK_HOURS.label(first + n)[11:] for n in (0, 1)] == ["01:00:00-04:00", "01:00:00-05:00"]


@pytest.mark.parametrize(
    "zone", ["Asia/Kathmandu", "Australia/Lord_Howe", "America/St_Johns", "Europe/Berlin"]
)
def test_every_moment_lies_in_its_hour_step(zone):
    hours = Calendar("hour", ZoneInfo(zone))
    for minutes in range(0, 60 * 24 * 31, 17):
        moment = datetime(2026, 3, 7, tzinfo=UTC) + timedelta(minutes=minutes)
        step = hours.step_of(moment)
        assert hours.begin(step).timestamp() <= moment.timestamp() < hours.begin(step + 1).timestamp()
    assert hours.begin(step).minute == 0


@pytest.mark.parametrize("text", ["", "P", "PT", "1D", "P1.5D", "P-1D", "PT30M", "p1d", "P1D ", "P١D"])
def test_malformed_lengths_are_refused(text):
    with pytest.raises(ValueError, match="ISO 8601"):
        Length.parse(text)


@pytest.mark.parametrize(
    ("calendar", "length"),
    [
        *((DAYS, text) for text in ("P1D", "P1W", "P1M", "P3M", "P1Y", "P1M10D")),
        *((NEW_YORK_HOURS, text) for text in ("PT4H", "P1D", "P1W", "P1M", "P1DT5H")),
    ],
)
def test_a_lease_bought_within_a_window_covers_the_rest_of_it(calendar, length):
    origin, length = calendar.step_of(date(2024, 1, 31)) + 2, Length.parse(length)
    for step in range(origin, origin + 1500):
        start, end = window_at(calendar, origin, length, step)
        assert start <= step < end <= calendar.add(step, length)
        assert calendar.add(start, length) >= end
        assert calendar.add(step, length) - step >= calendar.fewest_steps(length)
        assert window_at(calendar, origin, length, end)[0] == end


def test_windows_count_from_the_first_demand_and_months_from_the_first_of_a_month():
    origin = date(2026, 1, 20).toordinal()

    def window(length):
        return [DAYS.label(edge) for edge in window_at(DAYS, origin, Length.parse(length), origin + 30)]

    assert window("P1W") == ["2026-02-17", "2026-02-24"]
    assert window("P1M") == ["2026-02-01", "2026-03-01"]
    assert window_at(DAYS, origin, Length.parse("forever"), origin + 30) == (origin, FOREVER)
