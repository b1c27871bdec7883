"""What one call has decided and not yet put into its answer."""

from collections.abc import Sequence
from typing import NamedTuple

from app.engine.contracts.decision import Lease, Move, Release, Withdrawal
from app.engine.contracts.demand import Promise
from app.engine.models.base import NO_DISPATCH, Dispatch
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.site import SiteKey, site_key
from app.engine.planning.wording import count, sentences

_MAX_SENTENCES = 12


class Arrival(NamedTuple):
    """An order or a move, with its reason."""

    step: int
    site: SiteKey
    what: Lease | Move
    reason: str


class Instructions:
    def __init__(self, fleet: SiteFleet) -> None:
        self._fleet = fleet
        self._orders: list[Arrival] = []
        self.releases: list[Release] = []
        self.release_reasons: list[str] = []
        self.withdrawals: list[Withdrawal] = []
        self.advice: list[str] = []
        self.kept: set[tuple[int, int]] = set()
        """The hire and the end of each release that it has withdrawn, and so must not make again."""

    def order(self, lease: Lease, reason: str) -> None:
        self._orders.append(Arrival(lease.start, site_key(lease.site), lease, reason))

    def release(self, releases: Sequence[Release], reason: str) -> None:
        self.releases += releases
        self.release_reasons.append(reason)

    def take_arrivals(self) -> list[Arrival]:
        """The orders and moves so far, by their step."""
        made = self._fleet.book.announce()
        moves = [Arrival(move.on, site_key(move.destination), move, reason) for move, reason in made]
        arrivals = sorted([*self._orders, *moves], key=lambda arrival: arrival.step)
        self._orders = []
        return arrivals

    def take_releases(self) -> tuple[list[Release], str]:
        taken = self.releases, told(self.release_reasons)
        self.releases = []
        self.release_reasons = []
        return taken

    def finish(self) -> tuple[list[Withdrawal], str]:
        """End the call. Returns all that it has withdrawn, and its advice."""
        number = self._fleet.new_withdrawal_number
        moves = [Withdrawal(number(), lease, move=move) for move, lease in self._fleet.book.close()]
        finished = [*self.withdrawals, *moves], told(self.advice)
        self.withdrawals = []
        self.advice = []
        self._fleet.fresh = set()
        self.kept = set()
        return finished


def as_dispatch(arrivals: Sequence[Arrival]) -> Dispatch:
    if not arrivals:
        return NO_DISPATCH
    return Dispatch(
        [arrival.what for arrival in arrivals if isinstance(arrival.what, Lease)],
        [arrival.what for arrival in arrivals if isinstance(arrival.what, Move)],
    )


def told(reasons: Sequence[str]) -> str:
    """The reasons in a row. Of very many, only the first are spelt out."""
    reasons = list(filter(None, reasons))
    if len(reasons) <= _MAX_SENTENCES + 1:
        return sentences(*reasons)
    more = count(len(reasons) - _MAX_SENTENCES, "more instruction")
    return sentences(*reasons[:_MAX_SENTENCES], f"The answer has {more} like these.")


def share_out(promises: Sequence[Promise], arrivals: Sequence[Arrival]) -> list[list[Arrival]]:
    """Give each order and move to a promise that it comes for, and the rest to the last.

    None goes before an earlier arrival of its lease, since the answers are carried out in order.
    """
    if len(promises) == 1:
        return [list(arrivals)]
    shares: list[list[Arrival]] = [[] for _ in promises]
    at_site: dict[SiteKey, list[int]] = {}
    for index, promise in enumerate(promises):
        at_site.setdefault(site_key(promise.demand.site), []).append(index)
    wanted = [promise.demand.quantity for promise in promises]
    earliest: dict[int, int] = {}
    for step, key, what, reason in arrivals:
        served = (
            i for i in at_site.get(key, ()) if wanted[i] > 0 and promises[i].start <= step < promises[i].end
        )
        lease = what.number if isinstance(what, Lease) else what.lease
        index = earliest[lease] = max(next(served, len(promises) - 1), earliest.get(lease, 0))
        wanted[index] -= what.quantity
        shares[index].append(Arrival(step, key, what, reason))
    return shares
