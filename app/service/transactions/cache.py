"""A worker's cache of opened portfolios, which saves loading their state for each request.

Another worker may have changed a portfolio since, so no answer leaves until the database confirms its
version.
"""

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
    """A portfolio's engine in memory, with the row and the definition that it was loaded at."""

    row: PortfolioRow
    definition: Definition
    definition_bytes: int
    engine: Portfolio
    regular: bytes | None = None
    """The hash of the *regular* caller's key, whose next demand may be decided without a read.

    A caller is regular if its last demand found this entry up to date, and was decided quickly.
    """
    watch: Watchlist | None = None

    def roll_back(self) -> None:
        """Undo all changes to the engine since its state was last saved."""
        engine = self.engine
        self.engine = Portfolio(
            engine.catalogue, engine.policy_name, engine.seed, Memory(engine.memory.saved)
        )

    def size(self) -> int:
        """A rough estimate of the bytes that it takes in memory."""
        state = sum(map(len, self.engine.memory.saved.values()))
        # A facility keeps each stored client's distance to every site, as a double.
        sites = len(self.definition.resources) if self.definition.spec.has_connection_costs else 0
        distances = 8 * sites * state // _JSON_BYTES_PER_CLIENT
        watched = _BYTES_PER_EXPIRY * len(self.watch.expiries) if self.watch else 0
        return _BYTES_PER_ENTRY + _BYTES_PER_JSON_BYTE * (self.definition_bytes + state) + distances + watched


class PortfolioCache:
    """The most recently used portfolios, up to a total size.

    An entry is taken out while it is in use, so no two threads share one, and one that fails is not put back.
    """

    def __init__(self, max_bytes: int) -> None:
        self._entries: LRUCache[tuple[int, str], OpenedPortfolio] = LRUCache(max_bytes, OpenedPortfolio.size)
        self._lock = threading.Lock()

    def take(self, tenant: int, id: str) -> OpenedPortfolio | None:
        with self._lock:
            return self._entries.pop((tenant, id), None)

    def row_for_regular(self, tenant: int, id: str, key_hash: bytes) -> PortfolioRow | None:
        """The cached row, if this key is the entry's regular caller. The entry stays in the cache."""
        with self._lock:
            opened = self._entries.get((tenant, id))
        return opened.row if opened and opened.regular == key_hash else None

    def put(self, opened: OpenedPortfolio) -> None:
        with self._lock, suppress(ValueError):  # Larger than the whole cache.
            self._entries[opened.row.tenant, opened.row.id] = opened
