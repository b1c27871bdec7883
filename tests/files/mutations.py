"""Makes a damaged copy of an ordinary file from a seed: a table, a workbook, a calendar or a portfolio."""

import csv
import io
import json
from datetime import date, timedelta
from random import Random
from typing import NamedTuple

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from tests.files.test_exports import EXPORTS
from tests.support.api import portfolio_body

TABLES = [
    *(text for text, _ in EXPORTS.values()),
    "id,start,duration\na,2024-03-04,2\nb,2024-03-05,1\nc,2024-03-06,3\n",
    "id,at,start,latest_start,starts_on,duration,quantity\n"
    "a,2024-03-01,2024-03-04,2024-03-06,,P2D,1\nb,2024-03-02,,,2024-03-05|2024-03-09,1,2\n",
    "at,item,redundancy\n2024-03-04,roofs,1\n2024-03-05,walls,2\n",
    "at,lat,lon,cost.a,cost.b\n2024-03-04,52.5,13.4,,\n2024-03-05,,,2.50,4\n",
    "Tool,Checked Out,Checked In,Due\nSaw,4/13/2024 9:00 AM,4/15/2024 4:00 PM,4/20/2024\n"
    "Saw,4/14/2024 8:00 AM,,4/21/2024\nPump,4/16/2024 9:00 AM,4/17/2024 1:00 PM,4/23/2024\n",
    "Nr;Gerät;Anzahl;Von;Bis;Tage;Status;Gebucht am\n1;Kran;2;04.03.2024;06.03.2024;2;Offen;01.03.2024\n"
    "2;Bagger;1;14.03.2024;19.03.2024;5;Storniert;02.03.2024\n3;Walze;1;15.03.2024;16.03.2024;1;Offen;03.03.2024\n",
    "Job,Opened,As of,Closed,Driver cancelled\nA,2021-01-04,2024-03-01,2024-02-01,no\n"
    "B,2022-05-09,2024-03-01,2023-06-01,yes\nC,2023-02-06,2024-03-01,2023-09-01,no\n",
]
ODD_CELLS = [
    *("0", "-1", "1E+00", "1e99", "2017.0", "1,234", "45000", "45000.5", "1709560800", "9" * 30, "٣", "²"),
    *(
        "1900-01-01",
        "2999-12-31",
        "2999-12-31 23:59",
        "2024-02-30",
        "01/02/03",
        "24:00",
        "14:00",
        "2024-03-10 02:30",
    ),
    *("P0D", "P199Y", "PT1S", "45\u00a0min", "0 days", "#REF!", "#N/A", "NULL", "Total", "Cancelled", "yes"),
    *(
        '"',
        '""',
        ",",
        ";",
        "\n",
        "\0",
        "=1+1",
        "a=b",
        "x" * 300,
        "start",
        "end",
        "id",
        "status",
        "cost.",
        "kind",
    ),
]
CALENDAR = """BEGIN:VCALENDAR
VERSION:2.0
X-WR-TIMEZONE:Europe/Berlin
BEGIN:VEVENT
UID:fair
SUMMARY:Fair
CATEGORIES:Van,Big
CREATED:20240101T120000Z
DTSTART;VALUE=DATE:20240301
DTEND;VALUE=DATE:20240304
END:VEVENT
BEGIN:VEVENT
UID:weekly
SUMMARY:Not available
CATEGORIES:Car
SEQUENCE:1
DTSTART;TZID=Europe/Berlin:20240319T090000
DURATION:PT2H
RRULE:FREQ=WEEKLY;COUNT=5
EXDATE;TZID=Europe/Berlin:20240326T090000
END:VEVENT
BEGIN:VEVENT
UID:weekly
RECURRENCE-ID:20240409T070000Z
STATUS:CANCELLED
DTSTART:20240410T070000Z
DTEND:20240410T080000Z
END:VEVENT
END:VCALENDAR"""
ODD_VALUES = [None, True, 0, -1, 1e300, 0.1, "", "P0D", "x" * 300, "\ud800", "\0", [], {}, [None], {"": None}]
FORMATS = ("csv", "csv", "csv", "csv", "workbook", "calendar", "json")


class Mutant(NamedTuple):
    format: str
    data: bytes
    options: dict
    """The arguments of `ReadOptions`."""


def mutant(seed):
    random = Random(seed)
    format = FORMATS[seed % len(FORMATS)]
    if format == "json":
        return Mutant(format, mutated_json(random), {})
    if format == "calendar":
        options = random.choice([{}, {}, {"where": ("categories=Van",)}])
        return Mutant(format, mutated_calendar(random), options)
    text = random.choice(TABLES)
    rows = list(csv.reader(io.StringIO(text), delimiter=";" if ";" in text else ","))
    for _ in range(random.choice([1, 1, 1, 2, 2, 4])):
        mutate(random, rows)
    data = as_text(random, rows) if format == "csv" else as_workbook(random, rows)
    return Mutant(format, data, some_options(random, rows))


def mutate(random, rows):
    """Change one cell, row or column in place."""
    row = random.choice(rows)
    at = random.randrange(len(row) or 1)
    cells = [cell for each in rows for cell in each] or [""]
    other = random.choice(random.choice([ODD_CELLS, cells]))
    splices = {
        "add": (slice(at, at), [other]),
        "append": (slice(len(row), None), ["", other][random.randint(0, 1) :]),
        "drop": (slice(at, at + 1), []),
        "merge": (slice(at, at + 2), [random.choice(["", " "]).join(row[at : at + 2])]),
        "blank": (slice(at, at + 1), [""]),
        "replace": (slice(at, at + 1), [other]),
        "cut": (slice(at, None), []),
    }
    change = random.choice([*splices, "swap", "repeat", "column"])
    if change in splices:
        place, replacement = splices[change]
        row[place] = replacement
    elif change == "repeat":
        rows.insert(random.randint(0, len(rows)), list(row))
    elif change == "column":
        for each in rows[random.randint(0, 1) :]:
            each[at : at + 1] = random.choice([[other], [other], [""]])
    elif row and (partner := random.choice([row, random.choice(rows)])):
        there = random.randrange(len(partner))
        row[at], partner[there] = partner[there], row[at]


def as_text(random, rows):
    separator = random.choice(",;\t|")
    stream = io.StringIO()
    if random.random() < 0.2:
        stream.write("\n".join(separator.join(row) for row in rows))
    else:
        csv.writer(stream, delimiter=separator, quoting=random.choice([0, 0, csv.QUOTE_ALL])).writerows(rows)
    text = stream.getvalue()
    if random.random() < 0.05:
        text = "\n".join('"' + line.replace('"', '""') + '"' for line in text.splitlines())
    return text.encode(random.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), errors="replace")


def as_workbook(random, rows):
    book = openpyxl.Workbook()
    margin = [None] * random.randint(0, 1)
    for row in rows:
        book.active.append(margin + [typed(ILLEGAL_CHARACTERS_RE.sub("", cell)) for cell in row])
    if random.random() < 0.5:
        top = random.randint(1, len(rows))
        left = random.randint(1, 6)
        book.active.merge_cells(None, top, left, top + random.randint(0, 2), left + random.randint(0, 2))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def typed(cell):
    for parse in (int, float, date.fromisoformat):
        try:
            return parse(cell)
        except ValueError:
            continue
    return cell or None


def some_options(random, rows):
    header = random.choice(rows[0] or [""])
    field = random.choice(["start", "end", "duration", "status", "id", "at", "kind", "quantity"])
    choices = {
        "end_inclusive": True,
        "open_until": (date(2024, 3, 1) + timedelta(random.randrange(60))).isoformat(),
        "date_order": random.choice(["dmy", "mdy"]),
        "duration_unit": random.choice(["minutes", "weeks"]),
        "column": (f"{field}={random.choice([header, header, '', '#1+#2', '#1+#2+#3'])}",),
        "where": (f"{header}{random.choice(['=', '!='])}{random.choice(random.choice(rows) or [''])}",),
    }
    return {name: value for name, value in choices.items() if random.random() < 0.1}


def mutated_calendar(random):
    """Each line is a row of two cells, its name and its value. Whole lines are dropped and swapped too."""
    lines = [line.split(":") for line in CALENDAR.splitlines()]
    for _ in range(random.randint(1, 3)):
        first = random.randrange(1, len(lines))
        second = random.randrange(1, len(lines))
        match random.choice(["drop", "swap", "copy", "cell"]):
            case "drop":
                del lines[first]
            case "swap":
                lines[first], lines[second] = lines[second], lines[first]
            case "copy":
                lines.insert(first, list(lines[second]))
            case "cell":
                mutate(random, [lines[first], lines[second]])
    return "\r\n".join(":".join(line) for line in lines).encode()


def mutated_json(random):
    portfolio = json.loads(
        json.dumps(portfolio_body(random.choice(["units", "permit", "cover", "facility"])))
    )
    for _ in range(random.randint(1, 3)):
        places = list(places_in(portfolio))
        holder, key = random.choice(places)
        other, other_key = random.choice(places)
        copy = json.loads(json.dumps(random.choice([other[other_key], random.choice(ODD_VALUES)])))
        if random.random() < 0.3:
            del holder[key]
        elif isinstance(holder, dict) and random.random() < 0.3:
            holder[str(other_key)] = copy
        else:
            holder[key] = copy
    text = json.dumps(portfolio)
    at = random.randrange(len(text))
    return random.choice([text, text, text[:at] + text[at + 1 :], text[:at] + text[at - 3 :]]).encode()


def places_in(value):
    """Each container within a JSON value, with each of its keys."""
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places_in(value[key])
