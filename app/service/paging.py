"""Cursor pagination. Lists come oldest first, and a cursor is the position of a page's last item."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from app.answers import Page

R = TypeVar("R")
T = TypeVar("T")

DEFAULT_LIMIT = 100
MAX_LIMIT = 1_000


class Paging(NamedTuple):
    """A request for one page: up to `limit` items whose position is above `after`."""

    after: int = 0
    limit: int = DEFAULT_LIMIT

    @property
    def fetch(self) -> int:
        """How many rows to read: one more than is shown, to learn whether another page follows."""
        return self.limit + 1

    def page(self, rows: Sequence[R], position: Callable[[R], int], show: Callable[[R], T]) -> Page[T]:
        """The page for the fetched rows. `position` gives a row's cursor, and `show` its answer."""
        shown = rows[: self.limit]
        cursor = str(position(shown[-1])) if len(rows) > self.limit else None
        return {"items": [show(row) for row in shown], "next_cursor": cursor}
