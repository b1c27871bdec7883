"""The yardstick `shortest` stands for renting by the day, so it pays only for what is used.

After a change or a cancellation it is refunded the leases that have not begun and that nothing needs.
"""

from msgspec.structs import replace

from app.engine.catalogue import Catalogue
from app.engine.decision import Decision, Lease, Settlement
from app.engine.demand import Demand, Promise
from app.engine.load import Load
from app.engine.policies.fixed_term import extreme_offer, repeat
from app.engine.timeline import Span, Timeline
from app.hindsight.player import Player, PlayerState


def player_for(catalogue: Catalogue, policy: str, seed: int, state: PlayerState | None = None) -> Player:
    kind = PayAsUsed if policy == "shortest" and catalogue.model != "hire" else Player
    return kind(catalogue, policy, seed, state)


class PayAsUsed(Player):
    def void(self, lease: Lease, clock: int | None) -> None:
        """It rents on in its own way, where the engine would look for the cheapest repair."""
        self._move_clock(clock)
        self.hold(replace(lease, quantity=-lease.quantity))
        account, catalogue = self.portfolio.account, self._catalogue
        if offers := catalogue.best_offers if catalogue.pooled else catalogue.offers[lease.resource]:
            needs = self._needs(lease.resource, max(lease.start, account.clock.now), lease.end)
            orders = repeat(account, extreme_offer(offers, "shortest"), self._held(lease.resource), needs)
            leases = [
                Lease(0, o.offer.resource, o.start, o.end, o.quantity, o.offer.term, o.offer.price)
                for o in account.buy(orders)
            ]
            self._note(Settlement(leases, ""))

    def _decide(self, id: str, clock: int, old: Promise | None, demand: Demand | None) -> Promise | None:
        new = super()._decide(id, clock, old, demand)
        if not self._catalogue.pooled:
            for promise, sign in ((old, -1), (new, 1)):
                for resource in promise.served_by if promise else ():
                    assert promise
                    used = self._state.used.setdefault(resource, Timeline())
                    used.add(max(clock, promise.start), promise.end, sign * promise.demand.quantity)
        if old:
            self._refund(old, clock)
        return new

    def _note(self, outcome: Decision | Settlement) -> None:
        super()._note(outcome)
        for lease in outcome.buy:
            leases = self._state.refundable.setdefault(lease.start, {}).setdefault(lease.resource, [])
            if leases and (leases[-1].end, leases[-1].price) == (lease.end, lease.price):
                leases[-1] = replace(lease, quantity=leases[-1].quantity + lease.quantity)
            else:
                leases.append(lease)

    def _refund(self, freed: Promise, clock: int) -> None:
        for start in sorted((s for s in self._state.refundable if clock <= s < freed.end), reverse=True):
            for resource, leases in self._state.refundable[start].items():
                if leases and (self._catalogue.pooled or resource in freed.served_by):
                    kept = [
                        self._cut_down(lease) if lease.end > freed.start else lease
                        for lease in reversed(leases)
                    ]
                    leases[:] = [lease for lease in reversed(kept) if lease.quantity]

    def _cut_down(self, lease: Lease) -> Lease:
        """Refund the units that are spare throughout, and return what is left."""
        spare, account = Timeline(), self.portfolio.account
        for span in self._held(lease.resource).spans(lease.start, lease.end):
            spare.add(*span)
        for start, end, units in self._needs(lease.resource, lease.start, lease.end):
            spare.add(start, end, -units)
        units = min(lease.quantity, *(span.value for span in spare.spans(lease.start, lease.end)))
        if units <= 0:
            return lease
        account.holdings.add(lease.resource, Span(lease.start, lease.end, -units), account.clock.now)
        self.outlay.leases.append(replace(lease, quantity=-units))
        return replace(lease, quantity=lease.quantity - units)

    def _held(self, resource: int) -> Timeline:
        holdings = self.portfolio.account.holdings
        return holdings.total if self._catalogue.pooled else holdings.of(resource)

    def _needs(self, resource: int, start: int, end: int) -> list[Span]:
        if self._catalogue.pooled:
            return Load(self.portfolio.account).needs(start, end)
        spans = self._state.used.get(resource, Timeline()).spans(start, end)
        return [span._replace(value=1) for span in spans if span.value]

    def _sweep(self, now: int) -> None:
        super()._sweep(now)
        self._state.refundable = {
            start: rest for start, rest in self._state.refundable.items() if start >= now
        }
        for used in self._state.used.values():
            used.forget_before(now)
