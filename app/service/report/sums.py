"""What the report needs to know of a stretch of time."""

from collections.abc import Iterator

from msgspec import Struct

from app.engine.catalogue import Catalogue
from app.engine.timeline import Span, Timeline
from app.service.report.sheet import MONEY, OURS, PARTIES, POOL, Sheet, summed, total


class Sums(Struct, array_like=True):
    leased: int
    """Unit-steps."""
    busy: int
    """Those that a demand used."""
    lacking: int
    """Steps on which a demand had no lease."""
    costs: list[int]
    """By party, in `FINE` parts of a micro."""
    forgone: list[int]
    """The part of each cost that served demands which we missed. Going without is no saving."""


def add_up(catalogue: Catalogue, sheet: Sheet, since: int, start: int, end: int, clock: int) -> Sums:
    """Over [start, end). Leases count as idle only from `since`, and steps as lacking before the clock."""
    first, gaps, leased = max(start, since), lacking(catalogue, sheet, start, end), sheet.of("leased")
    needed = sum(total(line, first, end) for line in needs(catalogue, sheet).values())
    parties = range(len(PARTIES))
    return Sums(
        leased=sum(total(line, first, end) for line in leased.values()),
        busy=needed - total(gaps, first, end),
        lacking=sum(last - step for step, last, units in gaps.spans(start, min(end, clock)) if units),
        costs=[sum(total(sheet.line(kind, party), start, end) for kind in MONEY) for party in parties],
        forgone=[total(forgone(catalogue, sheet, party, start, end)) for party in parties],
    )


def needs(catalogue: Catalogue, sheet: Sheet) -> dict[int, Timeline]:
    """The units that promises need, by resource or under `POOL`. Do not change them."""
    return {group: need(catalogue, sheet, group) for group in sheet.of("used")}


def need(catalogue: Catalogue, sheet: Sheet, group: int) -> Timeline:
    shared = catalogue.model == "permit" if group == POOL else catalogue.resources[group].capacity is None
    return _on_or_off(sheet.line("used", group)) if shared else sheet.line("used", group)


def lacking(catalogue: Catalogue, sheet: Sheet, start: int, end: int) -> Timeline:
    gaps = Timeline()
    for group, line in needs(catalogue, sheet).items():
        for span in sheet.line("leased", group).shortfalls(_nonzero(line, start, end)):
            gaps.add(*span)
    return gaps


def forgone(catalogue: Catalogue, sheet: Sheet, party: int, start: int, end: int) -> Timeline:
    """On each step, a baseline's cost in proportion to the missed demands' share of all."""
    missed, line = list(_nonzero(sheet.line("missed", POOL), start, end)), Timeline()
    if party == OURS or not missed:
        return line
    used, cost = summed(sheet.of("used").values()), summed(sheet.line(kind, party) for kind in MONEY)
    for span in missed:
        for first, last, units in _nonzero(used, span.start, span.end):
            if span.value >= units or catalogue.model != "permit":  # Else others needed the permit anyway.
                for step, until, rate in cost.spans(first, last):
                    line.add(step, until, rate * min(span.value, units) // units)
    return line


def _on_or_off(line: Timeline) -> Timeline:
    switch = Timeline()
    for point, value, before in zip(line.points, line.values, [0, *line.values], strict=False):
        if bool(value) != bool(before):
            switch.points.append(point)
            switch.values.append(int(bool(value)))
    return switch


def _nonzero(line: Timeline, start: int, end: int) -> Iterator[Span]:
    return (span for span in line.spans(start, end) if span.value)
