"""Remembers the capacity with which each lease came, since a PATCH changes only those bought later."""

from collections.abc import Iterable

from app.engine.contracts.catalogue import UNLIMITED, Catalogue
from app.engine.contracts.decision import NO_SUPPLIER, Lease
from app.engine.contracts.demand import Promise
from app.engine.state.account import Account
from app.engine.state.memory import ExpiringStore
from app.engine.time.timeline import Span


def note(account: Account, lease: Lease) -> None:
    capacity = None if lease.resource == NO_SUPPLIER else account.catalogue.resources[lease.resource].capacity
    if capacity is not None and lease.end > account.clock.now:
        _store(account).edit(lease.end, account.clock.now, lease.resource)[str(lease.number)] = capacity


def supplied(account: Account, lease: Lease, sign: int = 1) -> Span:
    """What a lease adds to the holdings, or with a sign of -1 what it takes along as it goes."""
    size = 1
    if account.holdings.weighted:
        size = _store(account).read(lease.end, str(lease.number), lease.resource) or UNLIMITED
    return Span(lease.start, lease.end, sign * lease.quantity * size)


def differ(before: Catalogue, after: Catalogue) -> bool:
    changed = any(a.capacity != b.capacity for a, b in zip(before.resources, after.resources, strict=False))
    return changed or before.has_capacities != after.has_capacities


def introduce(account: Account, promises: Iterable[Promise]) -> None:
    """The portfolio has got its first capacity, so from now on its holdings count room."""
    now = account.clock.now
    for holdings in (account.holdings, account.own_leases):
        for resource, units in list(holdings.leased()):
            for start, end, leases in units.parts(now):
                holdings.adjust(resource, Span(start, end, leases * (UNLIMITED - 1)), now)
    for promise in promises:
        account.holdings.occupy(
            promise.served_by, Span(promise.start, promise.end, promise.demand.quantity), now
        )


def _store(account: Account) -> ExpiringStore[int]:
    return ExpiringStore(account.memory, "capacity", int)
