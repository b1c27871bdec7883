"""Stores the sites that have units or bookings, with an index so that a decision reads only a few of them."""

from collections.abc import Iterator
from zlib import crc32

from msgspec import Struct

from app.engine.contracts.decision import Move
from app.engine.errors import LimitError
from app.engine.limits import MAX_JOB_SITES
from app.engine.models.hire.sites.site import Site, SiteKey, site_key
from app.engine.state.account import Account
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span, Timeline

SITE_RECORDS = "hire/sites/"
"""The prefix of all the state that only sites need."""

_SITES = f"{SITE_RECORDS}at/"
_SITE_PAGES = 256
_INDEX_KEYS = tuple(f"{SITE_RECORDS}index/{page}" for page in range(8))


class Outlook(Struct, array_like=True, gc=False):
    """The steps on which a site next wants attention; FOREVER for never. One that has passed means now."""

    lacking_from: int = FOREVER
    idle_from: int = FOREVER
    needed_again: int = FOREVER
    """The end of that first idle spell."""
    review_on: int = FOREVER
    """When its orders, moves and hires need another look, even if no unit is idle."""
    changes_on: int = FOREVER
    """When the other steps here have to be worked out again."""


_Page = dict[SiteKey, Site]
_Index = dict[SiteKey, Outlook]


class SiteMap:
    """Every change to a site goes through this class, which keeps the index true."""

    def __init__(self, account: Account) -> None:
        self._memory = account.memory
        self._clock = account.clock

    def __getitem__(self, key: SiteKey) -> Site:
        """Do not change it."""
        return self._memory.read(_page_key(key), _Page)[key]

    def __iter__(self) -> Iterator[Site]:
        """All sites, by name."""
        return (self[key] for key in sorted(key for index in self._indexes() for key in index))

    def find(self, name: str | None) -> Site | None:
        key = site_key(name)
        return self._memory.read(_page_key(key), _Page).get(key)

    def open(self, name: str | None) -> Site:
        """The site of this name, to change. It is made if there is none."""
        key = site_key(name)
        page = self._memory.edit(_page_key(key), _Page)
        if key not in page:
            page[key] = Site(name and " ".join(name.split()))
            self._refresh(page[key])
        return page[key]

    def check_room(self, name: str | None) -> None:
        """Refuse a new site if there are too many."""
        if self.find(name) is None and sum(map(len, self._indexes())) >= MAX_JOB_SITES:
            raise LimitError(f"a portfolio may have {MAX_JOB_SITES:,} sites with units or bookings", "site")

    def holding(self, lease: int) -> list[Site]:
        """The sites at which a lease has units, now or later. This reads every site."""
        return [site for site in self if lease in site.units]

    def add_load(self, name: str | None, change: Span) -> None:
        site = self.open(name)
        start, end, units = self._from_clock(change)
        site.load.add(start, end, units)
        site.spare.add(start, end, -units)
        if end == FOREVER:
            site.open_ended.add(start, end, units)
        self._refresh(site)

    def add_units(self, name: str | None, lease: int, change: Span) -> None:
        site = self.open(name)
        change = self._from_clock(change)
        site.units.setdefault(lease, Timeline()).add(*change)
        site.spare.add(*change)
        if not site.units[lease].any(self._clock.now, FOREVER):
            del site.units[lease]
        self._refresh(site, change.start if change.start > self._clock.now else change.end)

    def note_move(self, move: Move) -> None:
        """Keep a move that lies ahead at both its sites, or with no units left forget it."""
        for site in map(self.open, (move.origin, move.destination)) if move.on > self._clock.now else ():
            site.moves[move.number] = move
            if not move.quantity:
                del site.moves[move.number]
            self._refresh(site)

    def set_review(self, key: SiteKey, step: int) -> None:
        if self._memory.read(_index_key(key), _Index)[key].review_on != step:
            self._memory.edit(_index_key(key), _Index)[key].review_on = step

    def review_now(self, name: str | None) -> None:
        """Units there may have become spare."""
        if site := self.find(name):
            self.set_review(site.key, self._clock.now)

    def to_review(self) -> list[SiteKey]:
        now = self._clock.now
        return sorted(key for index in self._indexes() for key, o in index.items() if o.review_on <= now)

    def lacking(self, until: int) -> list[SiteKey]:
        """The sites that lack a unit before this step."""
        return sorted(key for index in self._indexes() for key, o in index.items() if o.lacking_from < until)

    def idle_by(self, step: int) -> list[SiteKey]:
        """Those with a unit that is idle on this step or before. The ones that need it last come first."""
        found = [
            (-o.needed_again, key)
            for index in self._indexes()
            for key, o in index.items()
            if o.idle_from <= step
        ]
        return [key for _, key in sorted(found)]

    def earliest(self) -> Outlook:
        """The first step on which any site lacks a unit, has an idle one, or needs a review."""
        first = Outlook()
        for index in self._indexes():
            for outlook in index.values():
                if outlook.lacking_from < first.lacking_from:
                    first.lacking_from = outlook.lacking_from
                if outlook.idle_from < first.idle_from:
                    first.idle_from = outlook.idle_from
                if outlook.review_on < first.review_on:
                    first.review_on = outlook.review_on
        return first

    def clock_moved(self) -> None:
        """Forget what has passed, and the sites that are left with nothing."""
        now = self._clock.now
        for key in [key for index in self._indexes() for key, o in index.items() if o.changes_on <= now]:
            site = self._memory.edit(_page_key(key), _Page)[key]
            site.forget_before(now)
            if site.is_empty:
                self._drop(key)
            else:
                self._memory.edit(_index_key(key), _Index)[key].changes_on = FOREVER
                self._refresh(site, *(units.run(now)[1] for units in site.units.values()))

    def _indexes(self) -> list[_Index]:
        return [index for key in _INDEX_KEYS if (index := self._memory.find(key, _Index))]

    def _from_clock(self, span: Span) -> Span:
        return span if span.start >= self._clock.now else Span(self._clock.now, span.end, span.value)

    def _refresh(self, site: Site, *unit_changes: int) -> None:
        """`unit_changes` are later steps on which some lease's units there change."""
        now = self._clock.now
        key = site.key
        index = self._memory.edit(_index_key(key), _Index)
        before = index.get(key) or Outlook()
        outlook = index[key] = Outlook(review_on=before.review_on)
        for start, _, spare in site.spare.spans(now, FOREVER):
            if spare < 0 and start < outlook.lacking_from:
                outlook.lacking_from = start
            if spare > 0 and start < outlook.idle_from:
                outlook.idle_from = start
            if spare <= 0 and outlook.idle_from < start < outlook.needed_again:
                outlook.needed_again = start
        changes = [site.spare.run(now)[1], site.load.run(now)[1], *(move.on for move in site.moves.values())]
        is_in_use = min(changes) < FOREVER or site.spare.at(now) or site.load.at(now)
        outlook.changes_on = min(before.changes_on, *changes, *unit_changes) if is_in_use else now + 1

    def _drop(self, key: SiteKey) -> None:
        del self._memory.edit(_page_key(key), _Page)[key]
        del self._memory.edit(_index_key(key), _Index)[key]
        if not self._memory.read(_page_key(key), _Page):
            self._memory.drop(_page_key(key))
        if not self._memory.read(_index_key(key), _Index):
            self._memory.drop(_index_key(key))


def _page_key(key: SiteKey) -> str:
    return f"{_SITES}{crc32(key.encode()) % _SITE_PAGES}"


def _index_key(key: SiteKey) -> str:
    return _INDEX_KEYS[crc32(key.encode()) % len(_INDEX_KEYS)]
