"""Workbooks and calendars, which a confined process reads."""

import zipfile
from datetime import date, datetime, time, timedelta
from io import BytesIO

import openpyxl
import pytest

from tests.files.reading import bodies, places, read, refusal, unit_steps

BOOKINGS = [["Ref", "On hire", "Off hire", "Qty"], [1042, date(2024, 3, 4), date(2024, 3, 8), 1200]]


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := BytesIO())
    return saved.getvalue()


def zipped(members):
    with zipfile.ZipFile(saved := BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def ods(rows):
    content = (
        f"<office:document-content><table:table table:name='S'>{rows}</table:table></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def calendar(*events):
    parts = (f"BEGIN:VEVENT\r\n{event.replace(' ', chr(10))}\r\nEND:VEVENT\r\n" for event in events)
    return f"BEGIN:VCALENDAR\r\nVERSION:2.0\r\n{''.join(parts)}END:VCALENDAR\r\n"


def test_a_workbook_reads_as_its_csv_does():
    data = xlsx(Notes=[["Exported by the depot"]], Hires=BOOKINGS)
    assert bodies(data) == bodies("Ref,On hire,Off hire,Qty\n1042,2024-03-04,2024-03-08,1200\n")


def test_typed_cells_keep_their_meaning():
    rows = [
        ["Date", "Start time", "Duration", "cost.a"],
        [datetime.fromisoformat("2024-03-04"), time(14, 30), timedelta(hours=2), 1.234],
    ]
    [row] = read(xlsx(S=rows), step="hour").rows
    assert (row.body["start"], row.period.steps) == ("2024-03-04T14:30:00-05:00", 3)
    assert row.body["connection_costs"] == {"a": "1.234"}


def test_rows_are_numbered_as_the_sheet_shows_them():
    assert places(refusal(xlsx(S=[[], [], [None, "start"], [None, date(2024, 3, 4)], [None, "soon"]]))) == [
        (5, "start")
    ]


def test_of_two_likely_sheets_one_must_be_named():
    data = xlsx(March=BOOKINGS, April=[["start"], [date(2024, 4, 1)]])
    assert "--sheet April" in str(refusal(data))
    assert unit_steps(data, sheet="april") == 1
    assert "no sheet 'May'" in str(refusal(data, sheet="May"))


def test_an_open_document_is_read():
    cell = "<table:table-cell office:value-type='{0}' office:{0}-value='{1}'></table:table-cell>".format
    rows = (cell("string", "start"), cell("date", "2024-03-04"))
    assert (
        bodies(ods("".join(f"<table:table-row>{row}</table:table-row>" for row in rows)))[0]["at"]
        == "2024-03-04"
    )


def far_corner():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "start", 1
    book.save(saved := BytesIO())
    return saved.getvalue()


def repeated_cells():
    cell = (
        "<table:table-cell table:number-columns-repeated='16000' office:value-type='float' office:value='1'/>"
    )
    return ods(f"<table:table-row table:number-rows-repeated='1000'>{cell}</table:table-row>")


@pytest.mark.parametrize("make", [far_corner, repeated_cells, lambda: zipped({"a.xml": bytes(101 * 2**20)})])
def test_a_small_workbook_cannot_unpack_to_a_huge_one(make):
    assert "limit" in str(refusal(make()))


def test_a_calendar_is_read_with_its_repeats_and_their_exceptions():
    weekly = "UID:w DTSTART;TZID=Europe/Berlin:20240319T090000 DURATION:PT2H RRULE:FREQ=WEEKLY;COUNT=5"
    file = read(
        calendar(
            "UID:fair CREATED:20240101T120000Z DTSTART;VALUE=DATE:20240301 DTEND;VALUE=DATE:20240304",
            "UID:off DTSTART;VALUE=DATE:20240305 STATUS:CANCELLED RRULE:FREQ=DAILY",
            f"{weekly} EXDATE;TZID=Europe/Berlin:20240326T090000",
            "UID:w RECURRENCE-ID:20240409T070000Z DTSTART:20240410T070000Z DTEND:20240410T080000Z",
            "UID:w RECURRENCE-ID:20240416T070000Z DTSTART:20240416T070000Z STATUS:CANCELLED",
        )
    )
    assert [(row.body["start"], row.period.steps) for row in file.rows] == [
        ("2024-03-01", 3),
        ("2024-03-19T09:00:00+01:00", 1),
        ("2024-04-02T09:00:00+02:00", 1),
        ("2024-04-10T07:00:00+00:00", 1),
    ]
    assert [row.body["id"] for row in file.rows[:2]] == ["fair", "w@2024-03-19T09:00:00+01:00"]
    assert file.left_out == {"cancelled": 2}


def test_events_that_share_a_uid_count_unless_one_replaces_the_other():
    first, second = "UID:a DTSTART:20240304 DTEND:20240306", "UID:a DTSTART:20240311 DTEND:20240314"
    assert unit_steps(calendar(first, second, second)) == 5
    assert unit_steps(calendar(first, f"{second} SEQUENCE:1")) == 3


def test_an_endless_repeat_is_refused_or_left_out():
    text = calendar(
        "UID:a SUMMARY:Standup DTSTART:20240304T090000Z RRULE:FREQ=DAILY", "UID:b DTSTART:20240304"
    )
    assert "--where 'summary!=Standup'" in str(refusal(text))
    assert unit_steps(text, where=("summary!=Standup",)) == 1


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (
            "UID:a DTSTART:20240304T090000Z RRULE:FREQ=SECONDLY;UNTIL=20990101T000000Z",
            "limit of 10,000 times",
        ),
        ("UID:a DTSTART:soon", "cannot be read"),
        ("UID:a SUMMARY:x", "no DTSTART"),
        ("UID:a DTSTART;TZID=Atlantis:20240304T090000", "unknown zone"),
    ],
)
def test_a_bad_event_is_named(event, cause):
    assert cause in str(refusal(calendar(event)))
