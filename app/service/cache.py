"""Opened portfolios, kept between requests. An entry is used only at the version it was stored with."""

import threading
from contextlib import suppress
from dataclasses import dataclass

from cachetools import LRUCache

from app.contract.definition import Definition
from app.engine.memory import Memory
from app.engine.portfolio import Portfolio
from app.store.portfolios import Address

# Rough costs in memory, which only have to be of the right size.
_BYTES_PER_ENTRY = 20_000
_BYTES_PER_JSON_BYTE = 12
_JSON_BYTES_PER_CLIENT = 40


@dataclass(slots=True)
class Opened:
    version: int
    revision: int
    definition: Definition
    definition_bytes: int
    engine: Portfolio

    def roll_back(self) -> None:
        engine = self.engine
        self.engine = Portfolio(
            engine.catalogue, engine.policy_name, engine.seed, Memory(engine.memory.saved)
        )

    def size(self) -> int:
        state = sum(map(len, self.engine.memory.saved.values()))
        # A facility keeps each stored client's distance to every site, as a double.
        sites = len(self.definition.resources) if self.definition.model == "facility" else 0
        distances = 8 * sites * state // _JSON_BYTES_PER_CLIENT
        return _BYTES_PER_ENTRY + _BYTES_PER_JSON_BYTE * (self.definition_bytes + state) + distances


class PortfolioCache:
    """An entry is taken out while it is in use, so no two threads share one and a failure loses it."""

    def __init__(self, max_bytes: int) -> None:
        self._entries: LRUCache[Address, Opened] = LRUCache(max_bytes, Opened.size)
        self._lock = threading.Lock()

    def take(self, address: Address) -> Opened | None:
        with self._lock:
            return self._entries.pop(address, None)

    def put(self, address: Address, opened: Opened) -> None:
        with self._lock, suppress(ValueError):  # Larger than the whole cache.
            self._entries[address] = opened
