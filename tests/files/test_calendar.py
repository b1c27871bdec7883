"""Calendars: zones, lengths, repeats, ids and damage. In Berlin, 2026's summer is 29 March to 25 October."""

import csv
import random
from datetime import UTC, datetime

import pytest

from app.files import FileError
from app.files.unpacking.calendar_events import read_events
from tests.files.reading import bodies, unit_steps

BERLIN = ";TZID=Europe/Berlin"
IN_BERLIN = "X-WR-TIMEZONE:Europe/Berlin"
OWN_ZONE = (
    "BEGIN:VTIMEZONE TZID:Depot "
    "BEGIN:STANDARD DTSTART:19701025T030000 TZOFFSETFROM:+0200 TZOFFSETTO:+0100 "
    "RRULE:FREQ=YEARLY;BYMONTH=10;BYDAY=-1SU END:STANDARD "
    "BEGIN:DAYLIGHT DTSTART:19700329T020000 TZOFFSETFROM:+0100 TZOFFSETTO:+0200 "
    "RRULE:FREQ=YEARLY;BYMONTH=3;BYDAY=-1SU END:DAYLIGHT END:VTIMEZONE"
)


def calendar(*events, head=""):
    """Spaces separate the lines of `head` and of each event."""
    parts = [f"BEGIN:VEVENT {event} END:VEVENT" for event in events]
    return "\r\n".join(" ".join(["BEGIN:VCALENDAR", head, *parts, "END:VCALENDAR"]).split())


def table(text, where=()):
    """Converts in this process, which is much quicker than in a child."""
    return read_events(text.encode(), where).text


def rows(text):
    return list(csv.DictReader(table(text).splitlines(), delimiter=";"))


def column(name, *events, head=""):
    return [row[name] for row in rows(calendar(*events, head=head))]


def utc_starts(*events, head=""):
    starts = map(datetime.fromisoformat, column("dtstart", *events, head=head))
    return [f"{start.astimezone(UTC):%d %H}" for start in starts]


def hours(*events, head=""):
    moment = datetime.fromisoformat
    found = rows(calendar(*events, head=head))
    return [(moment(row["dtend"]) - moment(row["dtstart"])).total_seconds() / 3600 for row in found]


def refusal(text):
    with pytest.raises(FileError) as caught:
        table(text)
    return str(caught.value)


@pytest.mark.parametrize("start", ["20260323T080000Z", "20260323T090000"])
def test_repeats_follow_the_clock_of_the_calendars_zone(start):
    weekly = f"UID:a DTSTART:{start} RRULE:FREQ=WEEKLY;COUNT=3 EXDATE:20260406T070000Z"
    assert utc_starts(weekly, head=IN_BERLIN) == ["23 08", "30 07"]


def test_the_calendars_zone_overrules_no_tzid_and_reaches_no_other_calendar():
    in_tokyo = "UID:a DTSTART;TZID=Asia/Tokyo:20260323T090000 RRULE:FREQ=WEEKLY;COUNT=2"
    assert utc_starts(in_tokyo, head=IN_BERLIN) == ["23 00", "30 00"]
    first = calendar("UID:a DTSTART:20260323T090000", head=IN_BERLIN)
    second = calendar("UID:b DTSTART:20260323T090000")
    starts = [row["dtstart"] for row in rows(f"{first}\r\n{second}")]
    assert starts == ["2026-03-23T09:00:00+01:00", "2026-03-23T09:00:00"]


def test_an_unknown_calendar_zone_is_refused_only_where_it_matters():
    head = "X-WR-TIMEZONE:Atlantis"
    assert utc_starts("UID:a DTSTART:20260323T080000Z", head=head) == ["23 08"]
    assert "'a' is in the unknown zone 'Atlantis'" in refusal(
        calendar("UID:a DTSTART:20260323T080000", head=head)
    )


@pytest.mark.parametrize("name", ["DTEND", "EXDATE", "RDATE", "RECURRENCE-ID", "CREATED"])
@pytest.mark.parametrize("zone", ["Atlantis", "Europe"])
def test_an_unknown_zone_is_refused_on_any_property(name, zone):
    text = calendar(f"UID:a DTSTART{BERLIN}:20260302T090000 {name};TZID={zone}:20260303T090000")
    assert f"'a' is in the unknown zone '{zone}' in its {name}" in refusal(text)


def test_a_zone_with_a_damaged_offset_is_unknown():
    head = OWN_ZONE.replace("Depot", "Damaged").replace("TO:+0200", "TO:20260327T090000")
    assert "unknown zone" in refusal(calendar("UID:a DTSTART;TZID=Damaged:20260330T090000", head=head))


def test_a_zone_may_be_defined_after_its_events_or_have_a_windows_name():
    text = calendar("UID:a DTSTART;TZID=Later:20260330T090000", "UID:b DTSTART;TZID=Windows:20260330T090000")
    definition = OWN_ZONE.replace("Depot", "Later").replace(" ", "\r\n")
    text = text.replace("END:VCALENDAR", f"{definition}\r\nEND:VCALENDAR")
    text = text.replace("Windows", "W. Europe Standard Time")
    assert [row["dtstart"] for row in rows(text)] == ["2026-03-30T09:00:00+02:00"] * 2


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Depot"])
@pytest.mark.parametrize(
    ("day", "duration", "expected"),
    [
        ("20260328", "PT8H", 8),
        ("20260328", "PT24H", 24),
        ("20260328", "P1D", 23),
        ("20260328", "P1W", 167),
        ("20260328", "P1DT2H", 25),
        ("20261024", "PT8H", 8),
        ("20261024", "P1D", 25),
    ],
)
def test_days_are_nominal_and_hours_are_exact(zone, day, duration, expected):
    event = f"UID:a DTSTART;TZID={zone}:{day}T220000 DURATION:{duration}"
    assert hours(event, head=OWN_ZONE) == [expected]


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        ("20260327T220000 DURATION:PT8H", [8, 8, 8]),
        ("20260327T220000 DURATION:P1D", [24, 23, 24]),
        (f"20260327T220000 DTEND{BERLIN}:20260328T060000", [8, 8, 8]),
        (f"20260328T000000 DTEND{BERLIN}:20260329T000000", [24, 23, 24]),
    ],
)
def test_each_repeat_has_the_events_length(period, expected):
    assert hours(f"UID:a DTSTART{BERLIN}:{period} RRULE:FREQ=DAILY;COUNT=3") == expected


def test_an_added_period_has_its_own_length():
    periods = "20260328T220000/PT8H,20261024T220000/20261025T060000"
    event = f"UID:a DTSTART{BERLIN}:20260302T090000 DURATION:PT1H RDATE;VALUE=PERIOD{BERLIN}:{periods}"
    assert hours(event) == [1, 8, 9]


@pytest.mark.parametrize("second", [f"{BERLIN}:20260302T100000", ":20260302T090000Z", ":20260302T100000"])
def test_an_exception_touches_only_its_own_hour(second):
    hourly = f"UID:a DTSTART{BERLIN}:20260302T090000 RRULE:FREQ=HOURLY;COUNT=4"
    moved = f"UID:a RECURRENCE-ID{second} DTSTART:20260302T200000Z"
    assert utc_starts(f"{hourly} EXDATE{second}") == ["02 08", "02 10", "02 11"]
    assert utc_starts(hourly, moved) == ["02 08", "02 20", "02 10", "02 11"]


def test_hourly_repeats_pass_over_the_hour_that_summer_time_skips():
    hourly = f"UID:a DTSTART{BERLIN}:20260329T010000 RRULE:FREQ=HOURLY;COUNT=3"
    assert utc_starts(hourly) == ["29 00", "29 01", "29 02"]


def test_a_series_may_start_in_the_hour_that_autumn_repeats():
    daily = "UID:a DTSTART:20261025T013000Z DURATION:PT1H RRULE:FREQ=DAILY;COUNT=2"
    assert utc_starts(daily, head=IN_BERLIN) == ["25 01", "26 01"]
    assert hours(daily, head=IN_BERLIN) == [1, 1]


@pytest.mark.parametrize("until", ["20260304", "20260304T090000", "20260304T140000Z", "20260304;COUNT=-1"])
def test_until_includes_the_last_repeat(until):
    daily = f"UID:a DTSTART;TZID=America/New_York:20260302T090000 RRULE:FREQ=DAILY;UNTIL={until}"
    assert utc_starts(daily) == ["02 14", "03 14", "04 14"]


def test_a_date_names_the_repeat_on_that_day():
    daily = f"UID:a DTSTART{BERLIN}:20260302T090000 RRULE:FREQ=DAILY;COUNT=3 EXDATE;VALUE=DATE:20260302"
    moved = "UID:a RECURRENCE-ID;VALUE=DATE:20260303 DTSTART:20260303T200000Z"
    assert utc_starts(daily, moved) == ["03 20", "04 08"]


def test_a_midnight_in_utc_names_a_whole_day_only_if_the_zone_is_known():
    daily = "UID:a DTSTART:20260302 RRULE:FREQ=DAILY;COUNT=3 EXDATE:20260302T230000Z"
    assert column("dtstart", daily, head=IN_BERLIN) == ["2026-03-02", "2026-03-04"]
    assert "depends on the zone" in refusal(calendar(daily))


def test_the_latest_version_of_an_override_counts_even_without_its_series():
    versions = [f"UID:a RECURRENCE-ID:20260302 DTSTART:2026030{n} SEQUENCE:{n}" for n in (3, 5, 4)]
    series = "UID:a DTSTART:20260301 RRULE:FREQ=DAILY;COUNT=2"
    assert column("dtstart", *versions) == ["2026-03-05"]
    assert column("dtstart", series, *versions) == ["2026-03-01", "2026-03-05"]


WEEKLY = f"UID:w SUMMARY:Old DTSTART{BERLIN}:20260316T090000 DURATION:PT1H RRULE:FREQ=WEEKLY;COUNT=4"
FROM_NOW_ON = (
    f"UID:w SUMMARY:New RECURRENCE-ID;RANGE=THISANDFUTURE{BERLIN}:20260323T090000 "
    f"DTSTART{BERLIN}:20260324T110000 DURATION:PT2H"
)


def test_a_change_from_one_repeat_on_moves_the_later_ones():
    assert utc_starts(WEEKLY, FROM_NOW_ON) == ["16 08", "24 10", "31 09", "07 09"]
    assert hours(WEEKLY, FROM_NOW_ON) == [1, 2, 2, 2]
    where = ("summary=New",)
    assert unit_steps(table(calendar(WEEKLY, FROM_NOW_ON), where), where=where) == 3


@pytest.mark.parametrize(
    ("events", "stored"),
    [
        (
            [WEEKLY, FROM_NOW_ON],
            [
                "w@2026-03-16T09:00:00+01:00",
                "row-7ad990e330619f714312-1",
                "row-9b45c36895a8338b3e08-1",
                "row-4fe2d2535df747348cab-1",
            ],
        ),
        (["UID:a DTSTART:20260302T080000Z RRULE:FREQ=DAILY;COUNT=1"], ["a@2026-03-02T08:00:00+00:00"]),
        (["UID:a DTSTART:20260302T080000 RRULE:FREQ=DAILY;COUNT=1"], ["a@2026-03-02T08:00:00"]),
        (["UID:a DTSTART:20260302 RDATE:20260304"], ["a@2026-03-02", "a@2026-03-04"]),
    ],
)
def test_ids_are_those_that_earlier_releases_stored(events, stored):
    assert [body["id"] for body in bodies(table(calendar(*events, head=IN_BERLIN)))] == stored


def test_categories_on_one_line_or_several_give_one_list():
    events = [f"DTSTART:20260302 CATEGORIES:{lines}" for lines in ("Van CATEGORIES:Big", "Van,Big", "Van")]
    assert column("categories", *events) == ["Van,Big", "Van,Big", "Van"]


@pytest.mark.parametrize("line_end", ["\r", "\n", "\r\r\n", " \r\n", "\t \n", " \r", "\r\n\r\n"])
def test_line_ends_and_trailing_spaces_change_nothing(line_end):
    text = calendar(WEEKLY, FROM_NOW_ON, head=OWN_ZONE)
    assert table(text.replace("\r\n", line_end)) == table(text)


def test_a_file_with_old_mac_line_ends_is_read_from_start_to_end():
    text = calendar(WEEKLY.replace("Old", "Big_van")).replace("\r\n", "\r").replace("_", " \r ")
    assert unit_steps(text, where=("summary=Big van",)) == 4


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("DTSTART:20260303T090000Z", "more than one DTSTART"),
        ("DTEND:20260301T090000Z RRULE:FREQ=DAILY;COUNT=2", "ends before it starts"),
        ("DURATION:-PT1H", "ends before it starts"),
        ("DTEND:20260303", "only one of DTSTART and DTEND"),
        ("DTEND:20260303T090000Z DURATION:P1D", "both DTEND and DURATION"),
        ("DURATION:P9999999D", "outside the years"),
        ("RDATE:30260302T090000Z", "outside the years"),
        ("RRULE:FREQ=DAILY;INTERVAL=0;COUNT=2", "its RRULE"),
        ("RRULE:FREQ=DAILY;COUNT=2;BYDAY", "its RRULE"),
        ("RRULE:FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30;COUNT=2", "fits no date"),
        ("RRULE:FREQ=DAILY;COUNT=2 EXRULE:FREQ=WEEKLY", "EXRULE"),
        ("SEQUENCE:first", "its SEQUENCE"),
        ("BEGIN:VEVENT UID:b", "no line 'END:VEVENT'"),
    ],
)
def test_a_refusal_names_the_event_and_the_cause(lines, cause):
    message = refusal(calendar(f"SUMMARY:Van DTSTART:20260302T090000Z {lines}"))
    assert message.startswith("the event 'Van' ")
    assert cause in message


def test_no_event_is_lost_with_a_begin_or_end_line():
    lines = calendar("UID:a DTSTART:20260302", "UID:b DTSTART:20260303").split()
    for index, line in enumerate(lines):
        if line.endswith("VEVENT"):
            assert "the event" in refusal("\n".join(lines[:index] + lines[index + 1 :]))
        if index:
            assert "cut off" in refusal("\n".join(lines[:index]))


ORDINARY = calendar(
    f"{WEEKLY};BYDAY=MO;INTERVAL=1 EXDATE{BERLIN}:20260330T090000 SEQUENCE:1",
    FROM_NOW_ON,
    "UID:d SUMMARY:Fair CREATED:20260101T120000Z DTSTART;VALUE=DATE:20260302 DTEND;VALUE=DATE:20260305 "
    "CATEGORIES:Van,Big STATUS:CONFIRMED BEGIN:VALARM TRIGGER:-PT15M END:VALARM",
    "UID:u SUMMARY:Night DTSTART:20260327T210000Z DTEND:20260328T050000Z "
    "RRULE:FREQ=DAILY;UNTIL=20260330T210000Z RDATE;VALUE=PERIOD:20260410T080000Z/PT3H",
    head=IN_BERLIN,
)


def mutated(text, chance):
    """The text with a few lines dropped, doubled, swapped, blanked or garbled. The first line stays."""
    lines = text.split("\r\n")
    for _ in range(chance.randint(1, 3)):
        index = chance.randrange(1, len(lines))
        other = chance.randrange(1, len(lines))
        line = lines[index]
        name = line.partition(":")[0]
        cut = chance.randint(0, len(line))
        garbled = line[:cut] + chance.choice('0199-TZP/,;:="\\é') + line[cut + chance.randint(0, 1) :]
        replacements = [
            [],
            [line, line],
            [f"{name}:"],
            [f"{name}:{lines[other].partition(':')[2]}"],
            [garbled],
        ]
        if chance.random() < 0.2:
            lines[index], lines[other] = lines[other], line
        else:
            lines[index : index + 1] = chance.choice(replacements)
    return "\r\n".join(lines)


def test_a_damaged_calendar_is_read_or_refused_with_the_place_of_the_damage():
    refusals = []
    for seed in range(300):
        try:
            table(mutated(ORDINARY, random.Random(seed)))
        except FileError as error:
            refusals.append(str(error))
    assert 50 < len(refusals) < 250
    assert [text for text in refusals if "the event" not in text and "line '" not in text] == []
