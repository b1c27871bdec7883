"""The moves that one call makes and withdraws, netted so that no answer undoes a move and makes it again."""

from collections.abc import Callable
from dataclasses import dataclass

from app.engine.contracts.decision import Lease, Move
from app.engine.models.hire.sites.site import SiteKey, site_key

Wording = Callable[[Move], str]
"""Gives the reason for a move, once its quantity is final."""


@dataclass(slots=True)
class _Line:
    one_unit: Move
    change: int = 0
    wording: Wording | None = None
    lease: Lease | None = None


class MoveBook:
    def __init__(self) -> None:
        self._lines: dict[int, _Line] = {}
        self._by_trip: dict[tuple[int, SiteKey, SiteKey, int], list[_Line]] = {}
        self.announced: set[int] = set()
        """The moves that are in this call's answer already, and so have to stay."""

    def same_trip(self, move: Move) -> Move | None:
        """The units of this move that can go with one that the call has withdrawn, or has made already."""
        lines = self._by_trip.get(_trip(move), [])
        for line in lines:
            if line.change < 0:
                return line.one_unit.of(min(move.quantity, -line.change))
        return next((line.one_unit.of(move.quantity) for line in lines if line.wording), None)

    def new_twin(self, move: Move) -> Move | None:
        """Another move for the same trip that this call has not yet announced, cut to this one's quantity."""
        for line in self._by_trip.get(_trip(move), ()):
            if line.change > 0 and line.one_unit.number != move.number:
                return line.one_unit.of(min(move.quantity, line.change))
        return None

    def made(self, move: Move, wording: Wording | None) -> None:
        """Only a new move has a `wording`."""
        line = self._line(move)
        line.change += move.quantity
        line.wording = line.wording or wording

    def withdrawn(self, move: Move, lease: Lease) -> None:
        line = self._line(move)
        line.change -= move.quantity
        line.lease = lease

    def announce(self) -> list[tuple[Move, str]]:
        """The moves that have been made since this was last asked, each with its reason."""
        made = []
        for line in self._lines.values():
            if line.change > 0 and line.wording:
                move = line.one_unit.of(line.change)
                made.append((move, line.wording(move)))
                self.announced.add(move.number)
                line.change = 0
                line.wording = None
        return made

    def close(self) -> list[tuple[Move, Lease]]:
        """End the call. Returns the parts of earlier moves that it has withdrawn, with their leases."""
        undone = [line for line in self._lines.values() if line.change < 0]
        self._lines = {}
        self._by_trip = {}
        self.announced = set()
        return [
            (line.one_unit.of(-line.change), line.lease.of(-line.change)) for line in undone if line.lease
        ]

    def _line(self, move: Move) -> _Line:
        if move.number not in self._lines:
            line = self._lines[move.number] = _Line(move.of(1))
            self._by_trip.setdefault(_trip(move), []).append(line)
        return self._lines[move.number]


def _trip(move: Move) -> tuple[int, SiteKey, SiteKey, int]:
    return move.lease, site_key(move.origin), site_key(move.destination), move.on
