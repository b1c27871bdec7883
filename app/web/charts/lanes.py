"""The timeline of leases: a lane for each resource and term, as high as the units it held."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from app.engine.contracts.decision import NO_SUPPLIER
from app.engine.time.calendar import Length
from app.service.report.read_model import ReadModel
from app.service.report.series import Lot
from app.web.charts.period import Period
from app.web.charts.shapes import stairs

MAX_LANES = 10
_COLOURS = 5
_MAX_SEAMS = 60
_LEAST_HEIGHT = 12


class Lane(NamedTuple):
    resource: str | None
    """None in a lane that sums up several, and in that of the machines that the firm owns."""
    resources: int
    term: str | None
    """None for leases that were already held, and empty for hires."""
    colour: str
    leases: int
    cost: str
    peak: int
    path: str
    seams: list[float]
    """Where leases begin, if they are few enough to tell apart."""
    is_owned: bool = False


def lease_lanes(ledger: ReadModel, period: Period) -> list[Lane]:
    """Owned machines and the dearest leases have a lane of their own; the rest share one for each term."""
    catalogue = ledger.snapshot.catalogue
    groups: defaultdict[tuple[int, str | None], list[Lot]] = defaultdict(list)
    for lot in ledger.lots(period.start, period.end):
        groups[lot.resource, _term(lot)].append(lot)
    owned = groups.pop((NO_SUPPLIER, None), [])
    dearest = sorted(
        groups, key=lambda key: (-sum(lease.cost for lease in groups[key]), -groups[key][-1].end)
    )
    rest: defaultdict[str | None, list[Lot]] = defaultdict(list)
    for resource, term in dearest[MAX_LANES:]:
        rest[term] += groups[resource, term]
    ranks = _longest_first(catalogue.terms, period)
    own = sorted(dearest[:MAX_LANES], key=lambda key: (key[0], ranks[key[1]]))

    def lane(leases: Sequence[Lot]) -> Lane:
        resources = {lease.resource for lease in leases}
        is_owned = resources == {NO_SUPPLIER}
        term = _term(leases[0])
        held = period.means((lease.start, lease.end, lease.quantity) for lease in leases)
        full = max(1, held.max())
        ys = [round(100 - max(_LEAST_HEIGHT, 100 * units / full)) if units else 100 for units in held]
        starts = sorted({period.x(lease.start) for lease in leases if lease.start > period.start})
        return Lane(
            catalogue.resources[leases[0].resource].id if len(resources) == 1 and not is_owned else None,
            len(resources),
            term,
            "own" if term is None else f"term-{ranks[term] % _COLOURS}",
            sum(lot.leases for lot in leases),
            catalogue.currency.format(sum(lease.cost for lease in leases)),
            _peak(leases, period),
            stairs([period.x(edge) for edge in period.edges], ys),
            starts if period.column_steps == 1 and len(starts) <= _MAX_SEAMS else [],
            is_owned,
        )

    shared = [rest[term] for term in sorted(rest, key=ranks.__getitem__)]
    return [lane(leases) for leases in (owned, *(groups[key] for key in own), *shared) if leases]


def _term(lot: Lot) -> str | None:
    return None if lot.own else lot.term or ""


def _peak(leases: Sequence[Lot], period: Period) -> int:
    starts = ((max(lease.start, period.start), lease.quantity) for lease in leases)
    changes = sorted([*starts, *((lease.end, -lease.quantity) for lease in leases)])
    return max(accumulate(change for _, change in changes))


def _longest_first(terms: dict[str, Length], period: Period) -> dict[str | None, int]:
    ordered = sorted(terms, key=lambda term: -period.calendar.mean_steps(terms[term]))
    return {None: -1, "": 0} | {term: rank for rank, term in enumerate(ordered)}
