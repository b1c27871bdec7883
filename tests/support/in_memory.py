"""The engine behind the service's requests and answers, with no HTTP and no database."""

from datetime import UTC, datetime

from app.contract import render
from app.contract.demands import DemandIn, VersionIn
from app.contract.leases import LeaseIn, VoidIn, lease_id
from app.contract.portfolios import PortfolioIn, PortfolioPatch
from app.contract.validation import parse
from app.engine import history
from app.engine.errors import TooLateError, UnservableError
from app.engine.portfolio import Portfolio
from app.engine.state.memory import Memory

NOW = datetime(2100, 1, 1, tzinfo=UTC)


class InMemory:
    def __init__(self, body):
        self.definition = parse(PortfolioIn, body).define()
        self.engine = Portfolio(self.definition.catalogue(), self.definition.policy, self.definition.seed)
        self.promises, self.cancelled, self.leases = {}, set(), {}
        self._save()

    def get(self):
        return render.portfolio(self.definition, self.engine.clock, self.engine.next_due, 0)

    def patch(self, body):
        self.definition = parse(PortfolioPatch, body).apply(
            self.definition, started=self.engine.clock is not None
        )
        self.engine = self.engine.amended(self.definition.catalogue(), self.definition.policy, self._during)
        self._save()
        return self.get()

    def cancel(self, id):
        if id not in self.cancelled:
            self.engine.cancel(self.promises[id], self._during)
            self.promises[id] = self.promises[id].until(self.engine.clock)
            self.cancelled.add(id)
            self._save()
        return {"id": id, "status": "cancelled"}

    def import_history(self, body):
        history.study(self.engine, [self._demand(body)])
        self._save()

    def decide(self, method, path, body, quoted=None):
        try:
            answer = self._route(method, path.split("/")[1:], body)
        except (TooLateError, UnservableError):
            self.reopen()
            return None
        self._save()
        return answer

    def reopen(self):
        old = self.engine
        self.engine = Portfolio(old.catalogue, old.policy_name, old.seed, Memory(old.memory.saved))

    def _route(self, method, path, body):
        engine, catalogue = self.engine, self.engine.catalogue
        match method, path:
            case "PUT", ["demands", id]:
                return self._put(id, parse(VersionIn, body))
            case _, ["demands"]:
                return self._decided(engine.post([self._demand(body)], self._during)[0])
            case _, ["demands", "batch"]:
                decisions = engine.post([self._demand(demand) for demand in body["demands"]], self._during)
                return {"decisions": [self._decided(decision) for decision in decisions]}
            case _, ["advance"]:
                outcome = engine.advance(datetime.fromisoformat(body["at"]).toordinal(), self._during)
                return {
                    **self._settled(outcome),
                    "at": body["at"],
                    "missed": render.gaps(catalogue, outcome.missed),
                }
            case _, ["leases"]:
                resource, span = parse(LeaseIn, body).to_holding(catalogue)
                self.leases[body["id"]] = engine.hold(resource, *span, self._during)
                return render.lease(catalogue, self.leases[body["id"]], body["id"])
            case _, ["leases", id, "void"]:
                allowed = parse(VoidIn, body).allowed(catalogue, self.leases[id].resource)
                return {**self._settled(engine.void(self.leases[id], self._during, allowed)), "voided": id}
        raise NotImplementedError(path)

    def _put(self, id, body):
        new = body.to_demand(id, self.engine.catalogue, NOW)
        decision = self.engine.change(body.at.toordinal(), self.promises.get(id), new, self._during, id=id)
        (self.cancelled.discard if new else self.cancelled.add)(id)
        return {**self._decided(decision, body.version), "at": body.at.isoformat()}

    def _demand(self, body):
        return parse(DemandIn, body).to_demand(self.engine.catalogue, NOW)

    def _decided(self, decision, version=0):
        self.promises[decision.promise.demand.id] = decision.promise
        self.leases |= {lease_id(lease.number): lease for lease in decision.buy}
        return render.decision(self.engine.catalogue, decision, version)

    def _settled(self, outcome):
        self.promises |= {promise.demand.id: promise for promise in outcome.moved}
        self.leases |= {lease_id(lease.number): lease for lease in outcome.buy}
        return render.settlement(self.engine.catalogue, "", outcome, self.engine.next_due)

    def _during(self, start, end):
        return [p for p in self.promises.values() if max(start, p.start) < min(end, p.end)]

    def _save(self):
        self.engine.memory.mark_saved(self.engine.memory.changes())
