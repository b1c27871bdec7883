"""A portfolio's state: small JSON records by key, of which a request rewrites only those it changed.

Everything that outlives a call lives here. Engine objects hold no other state, beyond caches of what
can be worked out again, so a portfolio opened from the saved records decides exactly as before.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, Generic, TypeVar

import msgspec

STATE_FORMAT = 2
"""Raise this, and migrate stored records, whenever a record changes its shape or meaning."""

PAGE_STEPS = 32
PAGE_RESOURCES = 16

T = TypeVar("T")
Changes = dict[str, bytes | None]
"""New contents by key; None for a record that was dropped."""

_encode = msgspec.json.Encoder().encode


def expiring(key: str, until: int) -> str:
    """The key of a record that is dropped soon after the clock reaches `until`."""
    return f"{key}@{-(-until // PAGE_STEPS) * PAGE_STEPS}"


class Memory:
    """The saved records, and the changes to them that are not yet saved.

    A record is decoded on first use. JSON has no infinity or NaN, so records must not hold them.
    """

    def __init__(self, saved: dict[str, bytes] | None = None) -> None:
        self.saved = {} if saved is None else saved
        self._keys = set(self.saved)
        self._decoded: dict[str, Any] = {}
        self._touched: set[str] = set()

    def find(self, key: str, kind: type[T]) -> T | None:
        """A record to look at, if there is one. Do not change it."""
        record: T | None = self._decoded.get(key)
        if record is None and key in self._keys:
            record = self._decoded[key] = msgspec.json.decode(self.saved[key], type=kind)
        return record

    def read(self, key: str, kind: type[T]) -> T:
        """Like `find`, with an empty record if there is none."""
        record: T | None = self._decoded.get(key)
        if record is None and (record := self.find(key, kind)) is None:
            return kind()
        return record

    def edit(self, key: str, kind: type[T]) -> T:
        """A record to change during this call, made empty if there is none."""
        record: T | None = self._decoded.get(key)
        if record is None:
            record = self._decoded[key] = self.read(key, kind)
            self._keys.add(key)
        self._touched.add(key)
        return record

    def drop(self, key: str) -> None:
        self._keys.discard(key)
        self._decoded.pop(key, None)
        if key in self.saved:
            self._touched.add(key)
        else:
            self._touched.discard(key)

    def keys(self, prefix: str) -> list[str]:
        return sorted(key for key in self._keys if key.startswith(prefix))

    def expire(self, before: int, now: int) -> None:
        """Drop the records that ran out as the clock moved from `before` to `now`."""
        if before // PAGE_STEPS != now // PAGE_STEPS:
            for key in [key for key in self._keys if "@" in key and int(key.rpartition("@")[2]) <= now]:
                self.drop(key)

    @property
    def edited(self) -> bool:
        """Whether anything may differ from the saved records."""
        return bool(self._touched)

    def changes(self) -> Changes:
        """What differs from the saved records."""
        encoded = {key: _encode(self._decoded[key]) if key in self._keys else None for key in self._touched}
        return {key: data for key, data in encoded.items() if data != self.saved.get(key)}

    def mark_saved(self, changes: Changes) -> None:
        """Call once `changes` are durable. To roll back instead, open a new Memory on `saved`."""
        for key, data in changes.items():
            if data is None:
                del self.saved[key]
            else:
                self.saved[key] = data
        self._touched.clear()


class ExpiringStore(Generic[T]):
    """Named entries that each run out at some step, paged by that step and by resource."""

    def __init__(self, memory: Memory, prefix: str, kind: type[T]) -> None:
        self._memory = memory
        self._prefix = prefix
        self._page: type[dict[int, dict[str, T]]] = dict[int, dict[str, kind]]  # type: ignore[valid-type]

    def read(self, end: int, name: str, resource: int = 0) -> T | None:
        entries = self._memory.read(_page_key(self._prefix, resource // PAGE_RESOURCES, end), self._page).get(
            end
        )
        return entries.get(name) if entries else None

    def edit(self, end: int, now: int, resource: int = 0) -> dict[str, T]:
        """The entries that run out at `end`, to change. Also clears that page of what has run out."""
        page = self._memory.edit(_page_key(self._prefix, resource // PAGE_RESOURCES, end), self._page)
        if end not in page:
            for old in [old for old in page if old <= now]:
                del page[old]
            page[end] = {}
        return page[end]

    def live(self, now: int) -> Iterator[tuple[int, str, T]]:
        """The end, name and value of every entry that has not run out."""
        for key in self._memory.keys(f"{self._prefix}/"):
            for end, entries in self._memory.read(key, self._page).items():
                if end > now:
                    yield from ((end, name, entry) for name, entry in entries.items())


@lru_cache(maxsize=4096)
def _page_key(prefix: str, page: int, end: int) -> str:
    return expiring(f"{prefix}/{page}", end)
