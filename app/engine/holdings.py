"""How many units of each resource are leased on each step, from the clock on.

In a portfolio with capacities the figure is the room left: the leases' capacity less the weights that they
serve. A resource then counts as leased where it has room for `weight`, and gaps count the leases to add, so
a policy that knows nothing of capacities still keeps to them.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache

from app.engine.catalogue import UNLIMITED, Catalogue
from app.engine.memory import PAGE_RESOURCES, Memory
from app.engine.timeline import Span, Timeline

_Page = dict[int, Timeline]
_TOTAL = -1
_NOTHING = Timeline()


class Holdings:
    """Leases are summed, not listed, so their number does not slow a decision."""

    def __init__(self, memory: Memory, prefix: str, catalogue: Catalogue) -> None:
        self._memory, self._prefix, self._pooled = memory, prefix, catalogue.pooled
        self._pages = range(0, len(catalogue.resources), PAGE_RESOURCES)
        self._resources, self.weighted = catalogue.resources, catalogue.has_capacities
        self.weight = 1
        """Of the demand that is being decided."""

    @contextmanager
    def weighing(self, weight: int) -> Iterator[None]:
        self.weight = weight
        try:
            yield
        finally:
            self.weight = 1

    @property
    def total(self) -> Timeline:
        """Units of all resources together; kept in pooled models only. Do not change it."""
        return self.of(_TOTAL)

    def of(self, resource: int) -> Timeline:
        """Units of one resource. Do not change it."""
        return self._memory.read(_key(self._prefix, resource), _Page).get(resource, _NOTHING)

    def covers(self, resource: int, start: int, end: int) -> bool:
        """Whether the resource could take the demand with no new lease."""
        return self.of(resource).reaches(self.weight, start, end)

    def serves(self, resource: int, start: int, end: int) -> bool:
        """Whether the leases suffice for what has been assigned to the resource."""
        return self.of(resource).reaches(0 if self.weighted else 1, start, end)

    def gaps(self, resource: int, start: int, end: int) -> list[Span]:
        """Where in [start, end) the resource lacks leases for the demand, and how many."""
        return self.lacking(resource, [Span(start, end, self.weight)])

    def lacking(self, resource: int, weights: Iterable[Span]) -> list[Span]:
        """The leases that the resource lacks to take these weights too."""
        if not self.weighted:
            return self.of(resource).shortfalls(Span(start, end, 1) for start, end, _ in weights)
        size = self.capacity(resource)
        return [Span(start, end, -(-n // size)) for start, end, n in self.of(resource).shortfalls(weights)]

    def capacity(self, resource: int) -> int:
        """What a new lease adds."""
        return (self._resources[resource].capacity or UNLIMITED) if self.weighted else 1

    def while_short(self, needs: Iterable[Span]) -> Iterator[tuple[int, int, int]]:
        """The first step that lacks units, with those held and those needed; again after each purchase."""
        for step, end, needed in needs:
            while step < end:
                held, until = self.total.run(step)
                if held < needed:
                    yield step, held, needed
                else:
                    step = until

    def leased(self) -> Iterator[tuple[int, Timeline]]:
        """Every resource that has been leased, with its units."""
        for first in self._pages:
            page = self._memory.read(_key(self._prefix, first), _Page)
            yield from ((resource, units) for resource, units in page.items() if resource != _TOTAL)

    def add(self, resource: int, span: Span, now: int) -> None:
        """Add new leases, or with a negative value take them away."""
        if self.weighted:
            span = span._replace(value=span.value * self.capacity(resource))
        self.adjust(resource, span, now)

    def occupy(self, resources: Iterable[int], span: Span, now: int) -> None:
        """Assign a weight, or with a negative value free it."""
        if self.weighted:
            for resource in resources:
                self.adjust(resource, span._replace(value=-span.value), now)

    def adjust(self, resource: int, span: Span, now: int) -> None:
        """Add to the figure itself, be it units or room."""
        for name in (resource, _TOTAL) if self._pooled else (resource,):
            units = self._memory.edit(_key(self._prefix, name), _Page).setdefault(name, Timeline())
            units.add(max(span.start, now), span.end, span.value)
            units.forget_before(now)


@cache
def _key(prefix: str, resource: int) -> str:
    return f"{prefix}/{max(resource, 0) // PAGE_RESOURCES}"
