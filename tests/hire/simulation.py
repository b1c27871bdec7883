"""The state machine on the bare engine, with no HTTP and no database, for long runs."""

from datetime import UTC, datetime
from random import Random

from msgspec.structs import replace

from app.contract import render
from app.contract.demands import AdvanceIn, DemandIn
from app.contract.hire import ReleaseIn
from app.contract.leases import HireIn, LeaseIn, VoidIn
from app.contract.moves import MoveIn
from app.contract.portfolios import PortfolioIn, PortfolioPatch
from app.contract.validation import parse
from app.engine.contracts.decision import Move
from app.engine.errors import RefusalError
from app.engine.models.hire import corrections, manual_releases
from app.engine.models.hire.sites import manual_moves
from app.engine.portfolio import Portfolio
from app.engine.state.memory import Memory
from tests.hire.contracts import POLICIES, random_body
from tests.hire.machine import Machine
from tests.hire.real_life import RealLifeMachine, real_life_body

NOW = datetime(2030, 1, 1, tzinfo=UTC)


def run(seed):
    """One audited episode. Returns the number of operations."""
    random = Random(seed)
    body = random_body(random, policy=random.choice(POLICIES))
    return Machine(EngineDesk(body, random), random, body).run(100)


def run_real_life(seed):
    """Like `run`, with running hires, owned machines, open ends, call-offs and corrections."""
    random = Random(seed)
    body = real_life_body(random, policy=random.choice(POLICIES))
    return RealLifeMachine(EngineDesk(body, random), random, body).run(80)


class EngineDesk:
    """Does what the service would, and often opens the state anew."""

    def __init__(self, body, random):
        self.definition, self.random = parse(PortfolioIn, body).define(), random
        self.engine = Portfolio(self.definition.catalogue(), self.definition.policy, 1)
        self.promises, self.cancelled, self.leases, self.releases = {}, {}, {}, {}
        self.moves = {}
        self.voided = {}
        self.save()

    def call(self, name, *arguments):
        """The answer, or the code of the refusal."""
        try:
            answer = getattr(self, name)(*arguments)
        except RefusalError as error:
            self.reopen()
            return error.code
        self.save()
        if self.random.random() < 0.2:
            self.reopen()
        return answer

    def save(self):
        self.engine.memory.mark_saved(self.engine.memory.changes())

    def reopen(self):
        engine = self.engine
        self.engine = Portfolio(engine.catalogue, engine.policy_name, 1, Memory(engine.memory.saved))

    def lookup(self, start, end):
        return [p for p in self.promises.values() if p.start < end and p.end > start]

    def next_due(self):
        return render.optional_step(self.engine.catalogue.calendar, self.engine.next_due)

    def advance(self, body):
        at = self.engine.catalogue.calendar.step_of(parse(AdvanceIn, body).at)
        outcome = self.engine.advance(at, self.lookup)
        return self.settled(outcome) | {"missed": render.gaps(self.engine.catalogue, outcome.missed)}

    def book(self, body):
        return self.batch([body])[0]

    def batch(self, bodies):
        decisions = self.engine.post(list(map(self.demand, bodies)), self.lookup)
        return [self.decided(decision.promise.demand.id, decision) for decision in decisions]

    def change(self, id, version, body):
        at = self.engine.catalogue.calendar.step_of(parse(AdvanceIn, {"id": id, "at": body["at"]}).at)
        new = None if body.get("cancelled") else self.demand({"id": id, **body})
        old = self.promises.get(id) or self.cancelled.get(id)
        return self.decided(id, self.engine.change(at, old, new, self.lookup))

    def cancel(self, id):
        outcome = self.engine.cancel(self.promises[id], self.lookup)
        self.cancelled[id] = self.promises.pop(id).until(self.engine.clock)
        return self.settled(outcome)

    def hold(self, body):
        resource, span = parse(LeaseIn, body).to_holding(self.engine.catalogue)
        self.leases[body["id"]] = self.engine.hold(
            resource, *span, self.lookup, id=body["id"], site=body.get("site")
        )

    def enter(self, body):
        resource, span = parse(HireIn, body).to_holding(self.engine.catalogue)
        today = self.engine.catalogue.calendar.step_of(NOW)
        self.leases[body["id"]] = corrections.enter(
            self.engine, body["id"], resource, span, today, site=body.get("site")
        )
        self.engine.review_exposure(self.lookup)

    def note(self, id, reference):
        self.leases[id] = replace(self.leases[id], reference=reference)
        self.engine.rules.fleet.set_reference(self.leases[id].number, reference)

    def void(self, id, body):
        lease = self.leases[id]
        asked = parse(VoidIn, body)
        allowed = asked.allowed(self.engine.catalogue, lease.resource)
        releases = self.releases_of(lease)
        if asked.quantity and asked.quantity < lease.quantity:
            part = lease.of(asked.quantity)
            return self.settled(corrections.void_units(self.engine, part, releases, self.lookup, allowed))
        for release in releases:
            self.engine.rules.fleet.restore(lease, release)
        is_order = lease.is_hire and not lease.entry
        made = [m for m in self.moves.values() if is_order and m.lease_id == id and m.on <= self.engine.clock]
        refunded = [manual_moves.refund(self.engine, lease, move) for move in made]
        outcome = self.engine.void(lease, self.lookup, allowed)
        self.voided[id] = self.leases.pop(id)
        self.releases = {name: release for name, release in self.releases.items() if release not in releases}
        return self.settled(replace(outcome, withdraw=[*refunded, *outcome.withdraw]))

    def release(self, id, body):
        asked = parse(ReleaseIn, body)
        end = self.engine.catalogue.calendar.end_of(asked.end)
        lease = self.leases[id]
        if end < self.engine.clock:
            later = self.releases_of(lease)
            outcome = corrections.release_in_the_past(
                self.engine, lease, asked.quantity, end, later, self.lookup
            )
            return self.settled(outcome)
        return self.settled(manual_releases.release(self.engine, lease, asked.quantity, end, self.lookup))

    def void_release(self, id, body):
        release = self.releases.pop(id)
        lease = self.leases[self.id_of(release.lease)]
        return self.settled(manual_releases.void_release(self.engine, lease, release))

    def move(self, body):
        asked = parse(MoveIn, body)
        lease = self.leases[asked.lease]
        on = self.engine.catalogue.calendar.step_of(asked.on)
        cost = asked.quantity * self.engine.catalogue.transfer if asked.cost is None else asked.cost
        move = Move(0, lease.number, lease.id, asked.quantity, asked.origin, asked.to, on, cost, asked.id)
        return self.settled(manual_moves.record(self.engine, move, self.lookup))

    def void_move(self, id, body):
        move = self.moves[id]
        lease = (self.leases | self.voided)[move.lease_id]
        return self.settled(manual_moves.void(self.engine, lease, move, self.lookup))

    def whereabouts(self):
        """By lease and site."""
        now = self.engine.account.clock.now
        sites = list(self.engine.rules.fleet.sites)
        return {
            id: {
                site.name: site.units_on(lease.number, max(now, lease.start), after_moves=False)
                for site in sites
            }
            for id, lease in self.leases.items()
        }

    def patch(self, body):
        self.definition = parse(PortfolioPatch, body).apply(self.definition, started=True)
        own = [lease for lease in self.leases.values() if lease.is_own]
        self.engine = self.engine.amended(
            self.definition.catalogue(), self.definition.policy, self.lookup, own
        )

    def demand(self, body):
        return parse(DemandIn, body).to_demand(self.engine.catalogue, NOW)

    def decided(self, id, decision):
        self.promises.pop(id, None)
        (self.cancelled if decision.status in ("cancelled", "ended") else self.promises)[id] = (
            decision.promise
        )
        self.record(decision)
        return render.decision(self.engine.catalogue, decision) | {"id": id}

    def settled(self, outcome):
        self.record(outcome)
        return render.settlement(self.engine.catalogue, "", outcome, None)

    def record(self, outcome):
        for withdrawal in outcome.withdraw:
            stored = self.releases if withdrawal.release else self.moves if withdrawal.move else self.leases
            id = (withdrawal.release or withdrawal.move or withdrawal.lease).id
            stored[id] = stored[id].of(stored[id].quantity - withdrawal.lease.quantity)
            if not stored[id].quantity:
                self.voided[id] = stored.pop(id)
        self.moves |= {move.id: move for move in outcome.move}
        self.leases |= {lease.id: lease for lease in outcome.buy}
        self.releases |= {release.id: release for release in outcome.release}

    def id_of(self, number):
        return next(id for id, lease in self.leases.items() if lease.number == number)

    def releases_of(self, lease):
        return [release for release in self.releases.values() if release.lease == lease.number]

    def spend(self):
        return self.engine.catalogue.currency.format(self.engine.bills())
