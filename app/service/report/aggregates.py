"""What the report needs to know of a stretch of time."""

from itertools import product

from msgspec import Struct

from app.engine.contracts.catalogue import Catalogue
from app.engine.time.timeline import Timeline
from app.service.report.series import BEST_RATE, COST_KINDS, PARTIES, SHORTEST, SeriesSet, total


class Aggregates(Struct, array_like=True):
    leased: int
    """Unit-steps."""
    busy: int
    """Those that a demand used."""
    lacking: int
    """Steps on which a demand had no lease."""
    costs: list[int]
    """By party, in `FINE` parts of a micro."""
    forgone: list[int]
    """The part of each cost that served demand which we missed. Going without is no saving."""


def aggregate(
    catalogue: Catalogue, sheet: SeriesSet, since: int, start: int, end: int, clock: int
) -> Aggregates:
    """Over [start, end). Leases count as idle only from `since`, and steps as lacking before the clock."""
    first, gaps, leased = max(start, since), lacking(catalogue, sheet, start, end), sheet.of("leased")
    needed = sum(total(line, first, end) for line in needs(catalogue, sheet).values())
    parties, missed = range(len(PARTIES)), gaps.parts(start, min(end, clock))
    return Aggregates(
        leased=sum(total(line, first, end) for line in leased.values()),
        busy=needed - total(gaps, first, end),
        lacking=sum(span.end - span.start for span in missed),
        costs=[sum(total(sheet.line(kind, party), start, end) for kind in COST_KINDS) for party in parties],
        forgone=[total(line) for line in forgone(catalogue, sheet, start, min(end, clock))]
        if missed
        else [0] * len(parties),
    )


def needs(catalogue: Catalogue, sheet: SeriesSet) -> dict[int, Timeline]:
    """The units that promises need, by resource or under `POOL`. Do not change them."""
    return {group: need(catalogue, sheet, group) for group in sheet.of("used")}


def need(catalogue: Catalogue, sheet: SeriesSet, group: int) -> Timeline:
    used, limited = sheet.line("used", group), sheet.line("limited", group)
    if catalogue.pooled:
        return _on_or_off(used) if catalogue.spec.one_lease_serves_all else used
    if catalogue.resources[group].capacity is None and not limited.points:
        return _on_or_off(used)
    weights = used.copy()
    for start, end, _ in limited.shortfalls(sheet.line("leased", group).parts()):
        for span in used.parts(start, end):  # A lease with no capacity runs, and serves them all.
            weights.set(span.start, span.end, 1)
    return weights


def lacking(catalogue: Catalogue, sheet: SeriesSet, start: int, end: int) -> Timeline:
    gaps = Timeline()
    for group, line in needs(catalogue, sheet).items():
        for span in sheet.line("leased", group).shortfalls(line.parts(start, end)):
            gaps.add(*span)
    return gaps


def forgone(catalogue: Catalogue, sheet: SeriesSet, start: int, end: int) -> list[Timeline]:
    """By party: on each past step, a baseline's cost in proportion to the demand that we left unserved."""
    lines, needed, missed = [Timeline() for _ in PARTIES], needs(catalogue, sheet), Timeline()
    for group, line in needed.items():
        for span in sheet.line("voided", group).shortfalls(
            sheet.line("leased", group).shortfalls(line.parts(start, end))
        ):
            missed.add(*span)
    for first, last, units in missed.parts():
        for span in Timeline.of(part for line in needed.values() for part in line.parts(first, last)).parts():
            for party, kind in product((BEST_RATE, SHORTEST), COST_KINDS):
                for step, until, rate in sheet.line(kind, party).parts(span.start, span.end):
                    lines[party].add(step, until, rate * units // span.value)
    return lines


def _on_or_off(line: Timeline) -> Timeline:
    switch = Timeline()
    for point, value, before in zip(line.points, line.values, [0, *line.values], strict=False):
        if bool(value) != bool(before):
            switch.points.append(point)
            switch.values.append(int(bool(value)))
    return switch
