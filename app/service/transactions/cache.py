"""Opened portfolios, kept between requests. No answer comes from one unless its version is confirmed."""

import threading
from contextlib import suppress
from dataclasses import dataclass

from cachetools import LRUCache

from app.contract.definition import Definition
from app.engine.portfolio import Portfolio
from app.engine.state.memory import Memory
from app.service.unattended.expiries import Watchlist
from app.store.portfolios import PortfolioRow

# Rough costs in memory, which only have to be of the right size.
_BYTES_PER_ENTRY = 20_000
_BYTES_PER_JSON_BYTE = 20
_JSON_BYTES_PER_CLIENT = 40
_BYTES_PER_EXPIRY = 400


@dataclass(slots=True)
class OpenedPortfolio:
    row: PortfolioRow
    definition: Definition
    definition_bytes: int
    engine: Portfolio
    regular: bytes | None = None
    """The hash of a key whose last demand found this entry up to date, and was decided quickly."""
    watch: Watchlist | None = None

    def roll_back(self) -> None:
        engine = self.engine
        self.engine = Portfolio(
            engine.catalogue, engine.policy_name, engine.seed, Memory(engine.memory.saved)
        )

    def size(self) -> int:
        state = sum(map(len, self.engine.memory.saved.values()))
        # A facility keeps each stored client's distance to every site, as a double.
        sites = len(self.definition.resources) if self.definition.spec.has_connection_costs else 0
        distances = 8 * sites * state // _JSON_BYTES_PER_CLIENT
        watched = _BYTES_PER_EXPIRY * len(self.watch.expiries) if self.watch else 0
        return _BYTES_PER_ENTRY + _BYTES_PER_JSON_BYTE * (self.definition_bytes + state) + distances + watched


class PortfolioCache:
    """An entry is taken out while it is in use, so no two threads share one and a failure loses it."""

    def __init__(self, max_bytes: int) -> None:
        self._entries: LRUCache[tuple[int, str], OpenedPortfolio] = LRUCache(max_bytes, OpenedPortfolio.size)
        self._lock = threading.Lock()

    def take(self, tenant: int, id: str) -> OpenedPortfolio | None:
        with self._lock:
            return self._entries.pop((tenant, id), None)

    def row_for_regular(self, tenant: int, id: str, key_hash: bytes) -> PortfolioRow | None:
        with self._lock:
            opened = self._entries.get((tenant, id))
        return opened.row if opened and opened.regular == key_hash else None

    def put(self, opened: OpenedPortfolio) -> None:
        with self._lock, suppress(ValueError):  # Larger than the whole cache.
            self._entries[opened.row.tenant, opened.row.id] = opened
