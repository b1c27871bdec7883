"""One job site: what is booked there, and the units that stand there, from the clock on."""

from typing import NamedTuple

from msgspec import Struct, field

from app.engine.contracts.decision import Move
from app.engine.state.load import cut_open_ends
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline

SiteKey = str
"""A site's name without regard to letter case and spacing. It is empty for "no site"."""


def site_key(name: str | None) -> SiteKey:
    """
    >>> site_key(" Harbour  ROAD"), site_key(None)
    ('harbour road', '')
    """
    return " ".join(name.casefold().split()) if name else ""


class Call(NamedTuple):
    """A booking that came at short notice, and needed the site's units above `low`, up to `high`."""

    step: int
    low: int
    high: int


class Site(Struct, omit_defaults=True):
    name: str | None = None
    """As it was first spelt."""
    load: Timeline = field(default_factory=Timeline)
    open_ended: Timeline = field(default_factory=Timeline)
    """The part of `load` that has no end yet."""
    spare: Timeline = field(default_factory=Timeline)
    """The units that stand here, less the load. It is negative where some are yet to come."""
    units: dict[int, Timeline] = {}
    """By lease number."""
    moves: dict[int, Move] = {}
    """By number, the moves to and from here whose step lies after the clock."""
    collections: dict[int, int] = {}
    """By lease, the last step on which a release collects from here, until the clock passes it."""
    calls: list[Call] = []
    """The latest ones, oldest first."""

    @property
    def key(self) -> SiteKey:
        return site_key(self.name)

    @property
    def is_empty(self) -> bool:
        return not (self.load.points or self.units or self.moves or self.collections)

    def held(self) -> Timeline:
        """The units of all leases together."""
        return Timeline.of(span for units in self.units.values() for span in units.parts())

    def idle(self, start: int, end: int) -> int:
        """The units that are here and not booked on every step of a period."""
        return self.spare.least(start, end)

    def foreseen(self, since: int, steps: int) -> Timeline:
        """The load, if each open-ended booking lasts so many steps more. Do not change it."""
        return (
            cut_open_ends(self.load, self.open_ended, since, steps) if self.open_ended.points else self.load
        )

    def needed_on(self, step: int) -> tuple[int, int]:
        """When the first unit to leave on this step would be missed, and how many are free until then."""
        free = self.spare.at(step)
        for start, _, spare in self.spare.spans(step, FOREVER):
            if spare <= 0:
                return start, free
            free = min(free, spare)
        return FOREVER, free

    def idle_since(self, step: int, now: int) -> int:
        """From when some unit has been idle without a break on this step; the clock at the earliest."""
        return max((end for _, end, spare in self.spare.spans(now, step) if spare <= 0), default=now)

    def least_units(self, lease: int, start: int, end: int) -> int:
        """A lease's units that are here on every step of a period."""
        return self.units[lease].least(start, end) if lease in self.units else 0

    def units_on(self, lease: int, step: int, *, after_moves: bool = True) -> int:
        """A lease's units on a step, after or before the moves that are planned for that step."""
        units = self.units[lease].at(step) if lease in self.units else 0
        for move in () if after_moves else self.moves.values():
            if move.on == step and move.lease == lease:
                units += move.quantity if site_key(move.origin) == self.key else -move.quantity
        return units

    def sent_by_user(self, lease: int, to: "Site", step: int) -> int:
        """A lease's units that the user plans to move from here to another site on this step."""
        planned = (m for m in self.moves.values() if m.given_id and (m.lease, m.on) == (lease, step))
        return sum(move.quantity for move in planned if site_key(move.destination) == to.key)

    def forget_before(self, now: int) -> None:
        for line in (self.load, self.open_ended, self.spare, *self.units.values()):
            line.forget_before(now)
        self.units = {lease: line for lease, line in self.units.items() if line.points}
        self.moves = {number: move for number, move in self.moves.items() if move.on > now}
        self.collections = {lease: end for lease, end in self.collections.items() if end >= now}
