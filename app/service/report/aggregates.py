"""Sums over a period of the report's time series, and the series derived from them: need and shortfall."""

from itertools import product

from msgspec import Struct

from app.engine.contracts.catalogue import Catalogue
from app.engine.time.timeline import Timeline
from app.service.report.series import BEST_RATE, COST_KINDS, PARTIES, SHORTEST, SeriesSet, total


class Aggregates(Struct, array_like=True):
    """The sums over one period. Those of consecutive periods can be added up."""

    leased: int
    """The leased units, summed over the steps."""
    busy: int
    """The part of `leased` that a demand used."""
    lacking: int
    """The number of past steps on which a demand had no lease."""
    costs: list[int]
    """By party, in parts of a micro."""
    forgone: list[int]
    """The part of each cost that is left out of the comparison: see the function `forgone`."""


def aggregate(
    catalogue: Catalogue, sheet: SeriesSet, since: int, start: int, end: int, clock: int
) -> Aggregates:
    """The sums over [start, end).

    Units count only from `since`, the portfolio's first step, so that an old lease of the tenant's is not
    idle for years. A step counts as lacking only if it is before the `clock`.
    """
    first = max(start, since)
    gaps = lacking(catalogue, sheet, start, end)
    leased = sheet.of("leased")
    needed = sum(total(line, first, end) for line in needs(catalogue, sheet).values())
    parties = range(len(PARTIES))
    missed = gaps.parts(start, min(end, clock))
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
    """The `need` of every resource that has demand, or of the `POOL`. Do not change them."""
    return {group: need(catalogue, sheet, group) for group in sheet.of("used")}


def need(catalogue: Catalogue, sheet: SeriesSet, group: int) -> Timeline:
    """The leased units that demands need on each step, of one resource or of the `POOL`.

    Where demands share a lease without limit, this is 1 whenever any is served. Otherwise it is their
    quantity.
    """
    used = sheet.line("used", group)
    limited = sheet.line("limited", group)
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
    """The units that are needed and not leased on each step of [start, end), over all resources."""
    gaps = Timeline()
    for group, line in needs(catalogue, sheet).items():
        for span in sheet.line("leased", group).shortfalls(line.parts(start, end)):
            gaps.add(*span)
    return gaps


def forgone(catalogue: Catalogue, sheet: SeriesSet, start: int, end: int) -> list[Timeline]:
    """By party: the cost on each step of [start, end) for demand that the real portfolio left unserved.

    Going without is no saving, so this is taken off each baseline's cost. On a step it is that baseline's
    cost × unserved units / needed units. It is 0 for the real portfolio. A lease that was voided later counts
    as having served.
    """
    lines = [Timeline() for _ in PARTIES]
    needed = needs(catalogue, sheet)
    missed = Timeline()
    for group, line in needed.items():
        unleased = sheet.line("leased", group).shortfalls(line.parts(start, end))
        for span in sheet.line("voided", group).shortfalls(unleased):
            missed.add(*span)
    for first, last, units in missed.parts():
        for span in Timeline.of(part for line in needed.values() for part in line.parts(first, last)).parts():
            for party, kind in product((BEST_RATE, SHORTEST), COST_KINDS):
                for step, until, rate in sheet.line(kind, party).parts(span.start, span.end):
                    lines[party].add(step, until, rate * units // span.value)
    return lines


def _on_or_off(line: Timeline) -> Timeline:
    """1 where the line is not zero, and 0 elsewhere."""
    switch = Timeline()
    for point, value, before in zip(line.points, line.values, [0, *line.values], strict=False):
        if bool(value) != bool(before):
            switch.points.append(point)
            switch.values.append(int(bool(value)))
    return switch
