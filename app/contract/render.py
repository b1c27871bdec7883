"""Builds answers from what the engine decided."""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache

from app import answers
from app.contract.definition import Definition, ResourceDefinition
from app.contract.guarantee import guarantee
from app.contract.hire import show_terms
from app.contract.leases import lease_id, withdrawal_id
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import NO_SUPPLIER, Decision, Lease, Move, Release, Settlement, Withdrawal
from app.engine.contracts.demand import Gap, Promise
from app.engine.policies.state import GuardState, WindowState
from app.engine.time.calendar import FOREVER, Calendar


def instant(microseconds: int) -> str:
    return _second(microseconds // 1_000_000)


@lru_cache(maxsize=16)
def _second(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()


def optional_step(calendar: Calendar, step: int | None) -> str | None:
    return None if step is None or step == FOREVER else calendar.label(step)


def portfolio(
    definition: Definition, clock: int | None, next_due: int | None, created_us: int
) -> answers.Portfolio:
    answer = answers.Portfolio(
        id=definition.id,
        model=definition.model,
        policy=definition.policy,
        currency=definition.currency.code,
        timezone=definition.timezone,
        step=definition.step,
        terms=definition.terms,
        resources=[_resource(definition, resource) for resource in definition.resources],
        seed=definition.seed,
        clock=optional_step(definition.calendar, clock),
        next_due=optional_step(definition.calendar, next_due),
        guarantee=guarantee(definition),
        created_at=instant(created_us),
        auto_advance=definition.auto_advance,
        risk_limit=None
        if definition.risk_limit is None
        else definition.currency.format(definition.risk_limit),
        until=optional_step(definition.calendar, definition.until),
    )
    if definition.term_starts:
        answer["term_starts"] = {t: definition.calendar.label(s) for t, s in definition.term_starts.items()}
    if definition.spec.takes("portfolio", "distinct_repeats"):
        answer["distinct_repeats"] = definition.distinct_repeats
    if definition.spec.takes("portfolio", "cost_per_km"):
        rate = definition.cost_per_km
        answer["cost_per_km"] = None if rate is None else definition.currency.format(rate)
    if definition.spec.takes("portfolio", "buy_ahead"):
        answer["buy_ahead"] = definition.buy_ahead
    if definition.spec.takes("portfolio", "transfer"):
        transfer = definition.transfer
        answer["transfer"] = None if transfer is None else definition.currency.format(transfer)
    return answer


def lease(catalogue: Catalogue, lease: Lease, id: str | None = None) -> answers.Lease:
    answer: answers.Lease = {
        "id": id or lease.id,
        "resource": None if lease.resource == NO_SUPPLIER else catalogue.resources[lease.resource].id,
        "term": lease.term,
        "quantity": lease.quantity,
        "start": catalogue.calendar.label(lease.start),
        "end": optional_step(catalogue.calendar, lease.end),
        "cost": None if lease.price is None else catalogue.currency.format(lease.cost),
    }
    if lease.reference is not None:
        answer["reference"] = lease.reference
    if catalogue.has_sites or lease.site is not None:
        answer["site"] = lease.site
    return answer


def release(catalogue: Catalogue, release: Release) -> answers.Release:
    answer: answers.Release = {
        "id": release.id,
        "lease": release.lease_id or lease_id(release.lease),
        "quantity": release.quantity,
        "end": catalogue.calendar.label(release.end),
        "cost": catalogue.currency.format(release.cost),
    }
    if release.lease_reference is not None:
        answer["lease_reference"] = release.lease_reference
    if catalogue.has_sites or release.site is not None:
        answer["site"] = release.site
    return answer


def move(catalogue: Catalogue, move: Move) -> answers.Move:
    answer: answers.Move = {
        "id": move.id,
        "lease": move.lease_id,
        "quantity": move.quantity,
        "from": move.origin,
        "to": move.destination,
        "on": catalogue.calendar.label(move.on),
        "cost": catalogue.currency.format(move.cost),
    }
    if move.lease_reference is not None:
        answer["lease_reference"] = move.lease_reference
    return answer


def withdrawal(withdrawal: Withdrawal) -> answers.Withdrawal:
    answer: answers.Withdrawal = {
        "id": withdrawal_id(withdrawal.number),
        "lease": withdrawal.lease.id,
        "release": withdrawal.release.id if withdrawal.release else None,
        "move": withdrawal.move.id if withdrawal.move else None,
        "quantity": withdrawal.lease.quantity,
    }
    if withdrawal.lease.reference is not None:
        answer["lease_reference"] = withdrawal.lease.reference
    return answer


def call_offs(withdrawals: Sequence[Withdrawal]) -> list[answers.Withdrawal]:
    """Those that the user has to act on."""
    return [withdrawal(each) for each in withdrawals if not each.is_correction]


def decision(catalogue: Catalogue, decision: Decision, version: int = 0) -> answers.Decision:
    promise = decision.promise
    label = catalogue.calendar.label
    currency = catalogue.currency
    demand = promise.demand
    answer: answers.Decision = {
        "id": demand.id,
        "version": version,
        "status": decision.status,
        "at": label(demand.at),
        "start": label(promise.start),
        "end": optional_step(catalogue.calendar, promise.end),
        "buy": [lease(catalogue, bought) for bought in decision.buy],
        "release": [release(catalogue, back) for back in decision.release],
        "withdraw": call_offs(decision.withdraw),
        "move": [move(catalogue, each) for each in decision.move],
        "served_by": names(catalogue, promise.served_by),
        "lease_cost": currency.format(sum(bought.cost for bought in decision.buy)),
        "connection_cost": currency.format(promise.connection_cost),
        "currency": currency.code,
        "missed": gaps(catalogue, decision.missed),
        "reason": decision.reason,
    }
    if catalogue.spec.takes("portfolio", "risk_limit"):
        answer["at_risk"] = currency.format(decision.at_risk)
    if catalogue.uses_quantity:
        answer["quantity"] = demand.quantity
    if catalogue.has_sites or demand.site is not None:
        answer["site"] = demand.site
    if demand.item is not None:
        answer["item"] = demand.item
        answer["redundancy"] = demand.redundancy
    elif demand.location is not None:
        answer["location"] = {"lat": demand.location[0], "lon": demand.location[1]}
    return answer


def settlement(
    catalogue: Catalogue, id: str, outcome: Settlement, next_due: int | None
) -> answers.Settlement:
    answer: answers.Settlement = {
        "id": id,
        "buy": [lease(catalogue, bought) for bought in outcome.buy],
        "release": [release(catalogue, back) for back in outcome.release],
        "withdraw": call_offs(outcome.withdraw),
        "move": [move(catalogue, each) for each in outcome.move],
        "lease_cost": catalogue.currency.format(sum(bought.cost for bought in outcome.buy)),
        "currency": catalogue.currency.code,
        "reassigned": [_reassignment(catalogue, promise) for promise in outcome.moved],
        "affected": gaps(catalogue, outcome.unserved),
        "next_due": optional_step(catalogue.calendar, next_due),
        "reason": outcome.reason,
    }
    if catalogue.spec.takes("portfolio", "risk_limit"):
        answer["at_risk"] = catalogue.currency.format(outcome.at_risk)
    return answer


def gaps(catalogue: Catalogue, gaps: Sequence[Gap]) -> list[answers.Gap]:
    label = catalogue.calendar.label
    return [
        {
            "demand_id": gap.demand_id,
            "start": label(gap.start),
            "end": label(gap.end),
            "quantity": gap.quantity,
        }
        for gap in gaps
    ]


def window(catalogue: Catalogue, state: WindowState) -> answers.Window:
    answer: answers.Window = {
        "resource": catalogue.resources[state.resource].id,
        "term": state.term,
        "start": catalogue.calendar.label(state.start),
        "end": optional_step(catalogue.calendar, state.end),
        "chosen": state.chosen,
        "bought": state.bought,
    }
    if state.levels is not None:
        answer["levels"] = list(state.levels)
    if state.dual is not None:
        answer["dual"] = catalogue.currency.format(state.dual)
    if state.fraction is not None and state.threshold is not None:
        answer["fraction"] = state.fraction
        answer["threshold"] = state.threshold
    return answer


def guard(catalogue: Catalogue, state: GuardState | None) -> answers.Guard | None:
    if state is None:
        return None
    money = catalogue.currency.format
    return {
        "thesis_spend": money(state.shadow_spend),
        "history_credit": money(state.history_credit),
        "spend": money(state.spend),
        "reserve": money(state.reserve),
        "headroom": money(state.headroom),
        "bound": money(state.bound),
    }


def names(catalogue: Catalogue, resources: Sequence[int]) -> list[str]:
    return [catalogue.resources[resource].id for resource in resources]


def _reassignment(catalogue: Catalogue, promise: Promise) -> answers.Reassignment:
    return {
        "demand_id": promise.demand.id,
        "served_by": names(catalogue, promise.served_by),
        "connection_cost": catalogue.currency.format(promise.connection_cost),
    }


def _resource(definition: Definition, resource: ResourceDefinition) -> answers.Resource:
    prices = {term: definition.currency.format(price) for term, price in resource.prices.items()}
    answer = answers.Resource(id=resource.id, prices=prices, retired=resource.retired)
    if definition.spec.takes("resource", "serves"):
        answer["serves"] = list(resource.serves)
    if resource.hire is not None:
        show_terms(definition, resource.hire, answer)
    if resource.capacity is not None:
        answer["capacity"] = resource.capacity
    if resource.location is not None:
        answer["location"] = {"lat": resource.location[0], "lon": resource.location[1]}
    return answer
