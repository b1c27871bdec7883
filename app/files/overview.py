"""Summarises a parsed file, so that a user can check that it was read as intended."""

from datetime import date
from typing import NamedTuple

from app.files.demands import DemandFile, Row
from app.files.periods import StepCalendar

_FIRST_ROWS = 5


class PreviewRow(NamedTuple):
    """One demand as the summary shows it, with its dates as text."""

    number: int
    id: str
    booked: str
    first: str
    last: str
    steps: int
    quantity: int


class Overview(NamedTuple):
    """A file's number of demands, the period that they span, their total size and its first rows."""

    demands: int
    first: str
    last: str
    """The last day that is needed, or on hour steps the time at which the need ends."""
    unit_steps: int
    """The sum of quantity times steps over all demands."""
    first_rows: list[PreviewRow]


def overview(file: DemandFile, timing: StepCalendar) -> Overview:
    """Summarise a file. A demand with a flexible start is shown at its earliest."""
    spans = [(row, *_span(row)) for row in sorted(file.rows, key=lambda row: row.number)]
    shown = [
        PreviewRow(
            row.number,
            row.body["id"],
            row.body["at"][:10],
            *_labels(timing, start, end),
            end - start,
            row.body.get("quantity", 1),
        )
        for row, start, end in spans[:_FIRST_ROWS]
    ]
    period = _labels(timing, min(start for _, start, _ in spans), max(end for _, _, end in spans))
    unit_steps = sum((end - start) * row.body.get("quantity", 1) for row, start, end in spans)
    return Overview(len(spans), *period, unit_steps, shown)


def _span(row: Row) -> tuple[int, int]:
    assert row.period is not None
    return row.period.first_step, row.period.first_step + row.period.steps


def _labels(timing: StepCalendar, start: int, end: int) -> tuple[str, str]:
    if timing.step == "day":
        return date.fromordinal(start).isoformat(), date.fromordinal(end - 1).isoformat()
    first, last = (f"{timing.local(3600 * step + 3599):%Y-%m-%d %H}:00" for step in (start, end))
    return first, last
