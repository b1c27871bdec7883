"""How many units of each resource are leased on each step, from the clock on.

In a portfolio with capacities the figure is the room left: the leases' capacity less the weights that they
serve. A resource then counts as leased where it has room for `weight`, and gaps count the leases to add, so
a policy that knows nothing of capacities still keeps to them.
"""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache

from app.engine.contracts.catalogue import UNLIMITED, Catalogue
from app.engine.contracts.decision import NO_SUPPLIER
from app.engine.state.memory import PAGE_RESOURCES, Memory
from app.engine.time.timeline import Span, Timeline

_Page = dict[int, Timeline]
_TOTAL = NO_SUPPLIER  # So owned machines count in the total, and under no resource.
_NOTHING = Timeline()
_AS_IT_IS = nullcontext()


class Holdings:
    """The leased units of each resource over time. Leases are summed, so their number slows no decision."""

    def __init__(self, memory: Memory, prefix: str, catalogue: Catalogue) -> None:
        self._memory = memory
        self._pooled = catalogue.pooled
        self._keys = _keys_of(prefix)
        self._pages = range(-(-len(catalogue.resources) // PAGE_RESOURCES))
        self._resources = catalogue.resources
        self.weighted = catalogue.has_capacities
        self.weight = 1
        """Of the demand that is being decided."""

    def weighing(self, weight: int) -> AbstractContextManager[None]:
        """Within this context, the demand that is being decided has this weight."""
        return _AS_IT_IS if weight == self.weight == 1 else self._weighing(weight)

    @contextmanager
    def _weighing(self, weight: int) -> Iterator[None]:
        self.weight = weight
        try:
            yield
        finally:
            self.weight = 1

    @property
    def total(self) -> Timeline:
        """Units of all resources together; kept in pooled models only. Do not change it."""
        page = self._memory.find(self._keys[0], _Page)
        return page.get(_TOTAL, _NOTHING) if page else _NOTHING

    def of(self, resource: int) -> Timeline:
        """Units of one resource. Do not change it."""
        page = self._memory.find(self._keys[resource // PAGE_RESOURCES], _Page)
        return page.get(resource, _NOTHING) if page else _NOTHING

    def covers(self, resource: int, start: int, end: int) -> bool:
        """Whether the resource could take the demand with no new lease."""
        return self.of(resource).reaches(self.weight, start, end)

    def covering(self, resources: Iterable[int], start: int, end: int) -> list[int]:
        """Those of the resources that `covers` holds for."""
        covering = []
        number = None
        page = None
        for resource in resources:
            if resource // PAGE_RESOURCES != number:
                number = resource // PAGE_RESOURCES
                page = self._memory.find(self._keys[number], _Page)
            if (page.get(resource, _NOTHING) if page else _NOTHING).reaches(self.weight, start, end):
                covering.append(resource)
        return covering

    def serves(self, resource: int, start: int, end: int) -> bool:
        """Whether the leases suffice for what has been assigned to the resource."""
        return self.of(resource).reaches(0 if self.weighted else 1, start, end)

    def gaps(self, resource: int, start: int, end: int) -> list[Span]:
        """Where in [start, end) the resource lacks leases for the demand, and how many."""
        return (
            []
            if self.covers(resource, start, end)
            else self.lacking(resource, [Span(start, end, self.weight)])
        )

    def lacking(self, resource: int, weights: Iterable[Span]) -> list[Span]:
        """The leases that the resource lacks to take these weights too."""
        if not self.weighted:
            return self.of(resource).shortfalls([(start, end, 1) for start, end, _ in weights])
        size = self.capacity(resource)
        return [Span(start, end, -(-n // size)) for start, end, n in self.of(resource).shortfalls(weights)]

    def capacity(self, resource: int) -> int:
        """What a new lease adds."""
        return (self._resources[resource].capacity or UNLIMITED) if self.weighted else 1

    def while_short(self, needs: Iterable[Span]) -> Iterator[tuple[int, int, int]]:
        """The first step that lacks units, with those held and those needed; again after each purchase."""
        total = self.total
        for step, end, needed in needs:
            while step < end:
                held, until = total.run(step)
                if held < needed:
                    yield step, held, needed
                    total = self.total
                else:
                    step = until

    def leased(self) -> Iterator[tuple[int, Timeline]]:
        """Every resource that has been leased, with its units."""
        for number in self._pages:
            if page := self._memory.find(self._keys[number], _Page):
                for resource, units in page.items():
                    if resource != _TOTAL:
                        yield resource, units

    def during(self, start: int, end: int) -> list[int]:
        """The resources that are leased on some step of a period, in order."""
        return sorted([resource for resource, units in self.leased() if units.any(start, end)])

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
        start, end, value = span
        for name in (resource, _TOTAL) if self._pooled and resource != _TOTAL else (resource,):
            page = self._memory.edit(self._keys[name // PAGE_RESOURCES], _Page)
            if (units := page.get(name)) is None:
                units = page[name] = Timeline()
            units.add(start if start > now else now, end, value)
            units.forget_before(now)


class _Keys(dict[int, str]):
    """By page number. The total is kept on the first page."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix

    def __missing__(self, page: int) -> str:
        return self.setdefault(page, f"{self._prefix}/{max(page, 0)}")


_keys_of = cache(_Keys)
