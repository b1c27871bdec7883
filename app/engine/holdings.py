"""How many units of each resource are leased on each step, from the clock on."""

from collections.abc import Iterable, Iterator
from functools import cache

from app.engine.catalogue import Catalogue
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

    @property
    def total(self) -> Timeline:
        """Units of all resources together; kept in pooled models only. Do not change it."""
        return self.of(_TOTAL)

    def of(self, resource: int) -> Timeline:
        """Units of one resource. Do not change it."""
        return self._memory.read(_key(self._prefix, resource), _Page).get(resource, _NOTHING)

    def covers(self, resource: int, start: int, end: int) -> bool:
        units = self.of(resource)
        while start < end:
            held, start = units.run(start)
            if not held:
                return False
        return True

    def gaps(self, resource: int, start: int, end: int) -> list[Span]:
        """The parts of [start, end) on which the resource is not leased."""
        return self.of(resource).shortfalls([Span(start, end, 1)])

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
        """Add units, or with a negative value take them away."""
        for name in (resource, _TOTAL) if self._pooled else (resource,):
            units = self._memory.edit(_key(self._prefix, name), _Page).setdefault(name, Timeline())
            units.add(max(span.start, now), span.end, span.value)
            units.forget_before(now)


@cache
def _key(prefix: str, resource: int) -> str:
    return f"{prefix}/{max(resource, 0) // PAGE_RESOURCES}"
