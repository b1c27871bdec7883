"""The earlier clients that still bid, kept in small pages so that a round appends to just one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Location
from app.engine.policies.base import PREFIX
from app.engine.policies.thesis.facility.round import Floats
from app.engine.state.memory import Memory, expiring

MAX_CLIENTS = 20_000
MAX_DISTANCES = 1_000_000
"""Past either limit the oldest clients stop bidding, which keeps a round fast and voids the bound."""

_PAGE_CLIENTS = 64
_PREFIX = f"{PREFIX}clients/"


class Client(Struct, array_like=True):
    """An earlier demand: its step, its dual, and where it is."""

    step: int
    dual: float
    location: Location | None
    connection_costs: dict[int, int] | None


class ClientTable(NamedTuple):
    """The clients as arrays. Distances have a row for each client and a column for each site."""

    steps: NDArray[np.int64]
    duals: Floats
    distances: Floats


def distances_of(
    catalogue: Catalogue, places: Sequence[tuple[Location | None, dict[int, int] | None]]
) -> Floats:
    """A row for each client, infinite where a site cannot serve it."""
    distances = np.full((len(places), len(catalogue.resources)), np.inf)
    located = {row: location for row, (location, _) in enumerate(places) if location is not None}
    if located:
        distances[list(located)] = catalogue.travel_costs(list(located.values()))
    for row, (_, costs) in enumerate(places):
        if costs is not None:
            distances[row, list(costs)] = [float(cost) for cost in costs.values()]
    return distances


class Clients:
    """The stored clients of the windows that are still running."""

    def __init__(self, catalogue: Catalogue, memory: Memory) -> None:
        self._catalogue = catalogue
        self._memory = memory
        self._tables: dict[str, ClientTable] = {}
        self._last_page = ""
        self.losses = 0
        """Counts up whenever clients stop bidding before their time."""

    def __iter__(self) -> Iterator[Client]:
        for key in self._memory.keys(_PREFIX):
            yield from self._memory.read(key, list[Client])

    def table(self) -> ClientTable:
        """Every client, with its distances worked out once for each page."""
        self._tables = {key: self._page_table(key) for key in self._memory.keys(_PREFIX)}
        tables = list(self._tables.values()) or [self._table_of([])]
        return ClientTable(*(np.concatenate(column) for column in zip(*tables, strict=True)))

    def add(self, client: Client, until: int) -> None:
        """Keep a client until the last window that contains it has ended."""
        key = self._last_page
        suffix = expiring("", until)
        if not key.endswith(suffix):
            key = next((key for key in reversed(self._memory.keys(_PREFIX)) if key.endswith(suffix)), "")
        if not key or len(self._memory.read(key, list[Client])) >= _PAGE_CLIENTS:
            keys = self._memory.keys(_PREFIX)
            number = int(keys[-1].removeprefix(_PREFIX).partition("@")[0]) + 1 if keys else 0
            key = f"{_PREFIX}{number:012}{suffix}"
            self._tables.pop(key, None)
            self._make_room(keys)
        self._last_page = key
        self._memory.edit(key, list[Client]).append(client)

    def remove(self, step: int, location: Location | None, costs: dict[int, int] | None) -> None:
        """The latest such client, if it still bids."""
        for key in reversed(self._memory.keys(_PREFIX)):
            for client in reversed(self._memory.read(key, list[Client])):
                if (client.step, client.location, client.connection_costs) == (step, location, costs):
                    self._memory.edit(key, list[Client]).remove(client)
                    self._tables.pop(key, None)
                    self.losses += 1
                    return

    def _make_room(self, keys: Sequence[str]) -> None:
        room = min(MAX_CLIENTS, MAX_DISTANCES // len(self._catalogue.resources))
        for key in reversed(keys):
            room -= len(self._memory.read(key, list[Client]))
            if room < 0:
                self._memory.drop(key)
                self.losses += 1

    def _page_table(self, key: str) -> ClientTable:
        page = self._memory.read(key, list[Client])
        known = self._tables.get(key)
        return known if known is not None and len(known.steps) == len(page) else self._table_of(page)

    def _table_of(self, clients: Sequence[Client]) -> ClientTable:
        return ClientTable(
            np.array([client.step for client in clients], dtype=np.int64),
            np.array([client.dual for client in clients], dtype=np.float64),
            distances_of(self._catalogue, [(client.location, client.connection_costs) for client in clients]),
        )
