"""The simulation of `shortest` with prepaid terms, in which unused leases are refunded.

That baseline stands for renting by the day, and so pays only for what is used. After a change or a
cancellation, it gets back the price of the leases that have not begun and that no booking needs.
"""

from msgspec.structs import replace

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Decision, Lease, Settlement
from app.engine.contracts.demand import Demand, Promise
from app.engine.state import capacities
from app.engine.state.load import Load
from app.engine.time.timeline import Span, Timeline
from app.hindsight.simulator import Simulator
from app.hindsight.simulator_state import SimulatorState


def simulator_for(
    catalogue: Catalogue, policy: str, seed: int, state: SimulatorState | None = None
) -> Simulator:
    """A `RefundingSimulator` for `shortest` with prepaid terms, and otherwise a plain `Simulator`."""
    kind = RefundingSimulator if policy == "shortest" and not catalogue.spec.billed_on_return else Simulator
    return kind(catalogue, policy, seed, state)


class RefundingSimulator(Simulator):
    """A simulator that returns unneeded future leases, as negative quantities in `outcomes.leases`."""

    def _decide(self, id: str, clock: int, old: Promise | None, demand: Demand | None) -> Promise | None:
        new = super()._decide(id, clock, old, demand)
        if not self._catalogue.pooled:
            self._count_use(old, clock, -1)
            self._count_use(new, clock, 1)
        if old:
            self._refund(old, clock)
        return new

    def _count_use(self, promise: Promise | None, clock: int, sign: int) -> None:
        if promise:
            for resource in promise.served_by:
                self._state.used.setdefault(resource, Timeline()).add(
                    max(clock, promise.start), promise.end, sign
                )

    def _record(self, outcome: Decision | Settlement) -> None:
        super()._record(outcome)
        for lease in outcome.buy:
            leases = self._state.refundable.setdefault(lease.start, {}).setdefault(lease.resource, [])
            if (
                leases
                and self._catalogue.pooled
                and (leases[-1].end, leases[-1].price) == (lease.end, lease.price)
            ):
                leases[-1] = replace(lease, quantity=leases[-1].quantity + lease.quantity)
            else:
                leases.append(lease)

    def _refund(self, freed: Promise, clock: int) -> None:
        """Refund what is spare among the future leases that overlap a withdrawn promise, latest first."""
        for start in sorted((s for s in self._state.refundable if clock <= s < freed.end), reverse=True):
            for resource, leases in self._state.refundable[start].items():
                if self._catalogue.pooled or resource in freed.served_by:
                    kept = [
                        self._refund_spare(lease) if lease.end > freed.start else lease
                        for lease in reversed(leases)
                    ]
                    leases[:] = [lease for lease in reversed(kept) if lease.quantity]

    def _refund_spare(self, lease: Lease) -> Lease:
        """Refund the units that are spare throughout, and return what is left."""
        account = self.portfolio.account
        size = capacities.supplied(account, lease).value // lease.quantity
        spare = min(span.value for span in self._spare(lease.resource, lease.start, lease.end))
        units = min(lease.quantity, spare // size)
        if units <= 0:
            return lease
        account.holdings.adjust(
            lease.resource, Span(lease.start, lease.end, -units * size), account.clock.now
        )
        self.outcomes.leases.append(replace(lease, quantity=-units))
        return replace(lease, quantity=lease.quantity - units)

    def _spare(self, resource: int, start: int, end: int) -> list[Span]:
        """The units, or with capacities the room, left over in a period. Negative where they are lacking."""
        account = self.portfolio.account
        if self._catalogue.pooled:
            held = account.holdings.total
            needs = Load(account).needs(start, end)
        else:
            used = Timeline() if account.holdings.weighted else self._state.used.get(resource, Timeline())
            held = account.holdings.of(resource)
            needs = [Span(s.start, s.end, 1) for s in used.parts(start, end)]
        taken = (Span(first, last, -units) for first, last, units in needs)
        return Timeline.of([*held.spans(start, end), *taken]).spans(start, end)

    def _sweep(self, now: int) -> None:
        super()._sweep(now)
        self._state.refundable = {
            start: rest for start, rest in self._state.refundable.items() if start >= now
        }
        for used in self._state.used.values():
            used.forget_before(now)
