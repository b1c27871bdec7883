"""The latest demands, kept as a sample of where demand falls. They are stored in a ring buffer of pages."""

from collections import Counter
from collections.abc import Hashable, Sequence
from heapq import nsmallest
from itertools import chain
from zlib import crc32

from msgspec import Struct

from app.engine import tuning
from app.engine.contracts.demand import Demand, Location
from app.engine.state.account import Account

_PAGE = 16

_HEAD = "learner/sample"
_PAGE_KEYS = [f"{_HEAD}/{number}" for number in range(tuning.SAMPLE_SIZE // _PAGE)]


class SampledDemand(Struct, frozen=True, array_like=True):
    """What the sample keeps of one demand."""

    tag: int = 0
    """A checksum of the id, which may be long."""
    at: int = 0
    lead: int = 0
    """Steps from arrival to the earliest start."""
    slack: int = 0
    steps: int = 1
    redundancy: int = 1
    item: str | None = None
    location: Location | None = None
    weight: int = 1


class Connections(Struct, array_like=True):
    """The `connection_costs` of one demand, in micros."""

    nearest: dict[int, int] = {}
    others: int | None = None


class _Head(Struct):
    next_slot: int = 0


_Page = list[SampledDemand | None]


class Sample:
    """The ring buffer. A *slot* is a place in it, and a demand's *age* is how many were added after it."""

    def __init__(self, account: Account) -> None:
        self._memory = account.memory
        self._calendar = account.calendar

    def slots(self) -> list[SampledDemand | None]:
        """Every slot that has been filled; None where the demand was cancelled."""
        slots: _Page = []
        for key in _PAGE_KEYS:
            slots += self._memory.find(key, _Page) or ()
        return slots

    def connections(self, slot: int) -> Connections:
        return self._memory.read(_connections_key(slot), Connections)

    def waiting(self, demand: Demand, slots: list[SampledDemand | None]) -> list[SampledDemand]:
        """The demands of its round that are still to be decided: those that were added after it."""
        age = self._age(demand, slots)
        return [] if age == 0 else list(filter(None, self._latest_first(slots)[:age]))

    def add(self, demand: Demand, arrival: int) -> None:
        """Add a demand, in place of the oldest if the sample is full."""
        self._append(*self._describe(demand, arrival))

    def replace(self, old: Demand, new: Demand, arrival: int) -> None:
        """The new version takes the old one's room, and counts as the latest."""
        slots = self.slots()
        newest = self._slot(0)
        if (age := self._age(old, slots)) is None:
            self.add(new, arrival)
        else:
            self._write(self._slot(age), slots[newest], self.connections(newest))
            self._write(newest, *self._describe(new, arrival))

    def merge(self, history: Sequence[Demand]) -> None:
        """Keep the latest of the sample and the history together, less what the history repeats."""
        slots = self.slots()
        oldest = self._memory.read(_HEAD, _Head).next_slot
        in_order = chain(range(oldest, len(slots)), range(oldest))
        entries = [(seen, self.connections(slot)) for slot in in_order if (seen := slots[slot])]
        known = Counter(_likeness(*entry) for entry in entries)
        for entry in (self._describe(demand, demand.at) for demand in history[-tuning.SAMPLE_SIZE :]):
            known[_likeness(*entry)] -= 1
            if known[_likeness(*entry)] < 0:
                entries.append(entry)
        for key in self._memory.keys(_HEAD):
            self._memory.drop(key)
        for entry in sorted(entries, key=lambda entry: entry[0].at)[-tuning.SAMPLE_SIZE :]:
            self._append(*entry)

    def remove(self, demand: Demand) -> None:
        """Empty the slot of a demand that was cancelled."""
        if (age := self._age(demand, self.slots())) is not None:
            self._write(self._slot(age), None, Connections())

    def _slot(self, age: int) -> int:
        return (self._memory.read(_HEAD, _Head).next_slot - 1 - age) % tuning.SAMPLE_SIZE

    def _latest_first(self, slots: list[SampledDemand | None]) -> list[SampledDemand | None]:
        newest = self._slot(0)
        return slots[newest::-1] + slots[:newest:-1]

    def _age(self, demand: Demand, slots: list[SampledDemand | None]) -> int | None:
        """How many were added after it, if it is still in the sample."""
        tag = _tag(demand)
        ages = enumerate(self._latest_first(slots))
        return next((age for age, seen in ages if seen and seen.tag == tag and seen.at == demand.at), None)

    def _append(self, seen: SampledDemand, connections: Connections) -> None:
        head = self._memory.edit(_HEAD, _Head)
        slot = head.next_slot
        head.next_slot = (head.next_slot + 1) % tuning.SAMPLE_SIZE
        self._write(slot, seen, connections)

    def _write(self, slot: int, seen: SampledDemand | None, connections: Connections) -> None:
        number, line = divmod(slot, _PAGE)
        self._memory.edit(_PAGE_KEYS[number], _Page)[line : line + 1] = [seen]
        if connections.nearest:
            record = self._memory.edit(_connections_key(slot), Connections)
            record.nearest = connections.nearest
            record.others = connections.others
        else:
            self._memory.drop(_connections_key(slot))

    def _describe(self, demand: Demand, arrival: int) -> tuple[SampledDemand, Connections]:
        costs = demand.connection_costs
        seen = SampledDemand(
            _tag(demand),
            demand.at,
            max(0, demand.start - arrival),
            demand.slack,
            self._calendar.add(demand.start, demand.duration) - demand.start,
            demand.redundancy,
            demand.item,
            None if costs else demand.location,
            demand.quantity,
        )
        return seen, _nearest(costs or {})


def _nearest(costs: dict[int, int]) -> Connections:
    if len(costs) <= tuning.SAMPLE_SITES:
        return Connections(costs)
    nearest = {site: costs[site] for site in nsmallest(tuning.SAMPLE_SITES, costs, key=costs.__getitem__)}
    return Connections(
        nearest, (sum(costs.values()) - sum(nearest.values())) // (len(costs) - tuning.SAMPLE_SITES)
    )


def _likeness(seen: SampledDemand, connections: Connections) -> Hashable:
    return seen.at + seen.lead, seen.steps, seen.item, seen.location, frozenset(connections.nearest.items())


def _tag(demand: Demand) -> int:
    return crc32(demand.id.encode())


def _connections_key(slot: int) -> str:
    return f"{_HEAD}/costs/{slot}"
