"""Queries on the units that were taken out of orders, releases and moves."""

from typing import NamedTuple

from sqlalchemy import select

from app.engine.contracts.decision import Withdrawal
from app.store import hire, journal, moves
from app.store.database import Reader
from app.store.hire import ReleaseRow
from app.store.journal import LeaseEntry, Place
from app.store.portfolios import Address
from app.store.tables import withdrawals


class WithdrawalRow(NamedTuple):
    withdrawal: Withdrawal
    place: Place
    order: LeaseEntry
    """The lease, cut to the units that were withdrawn."""
    release: ReleaseRow | None
    """The release, cut likewise."""


def search(
    reader: Reader, address: Address, after: int, limit: int, *, call_offs_only: bool = False
) -> list[WithdrawalRow]:
    """In the order of their numbers. The limit must be at most a page's worth."""
    c = withdrawals.c
    query = select(withdrawals).where(address.owns(withdrawals), c.number > after)
    query = query.where(c.cause == "call_off") if call_offs_only else query
    if not (rows := reader.rows(query.order_by(c.number).limit(limit))):
        return []
    orders = {
        e.lease.number: e for e in journal.numbered(reader, address, sorted({row.lease for row in rows}))
    }
    found = hire.search(reader, address, numbers={row.release for row in rows if row.release})
    releases = {release.release.number: release for release in found}
    undone = moves.numbered(reader, address, {row.move for row in rows if row.move})
    result = []
    for row in rows:
        if row.lease not in orders:
            break  # The portfolio has just been deleted.
        order = orders[row.lease]._replace(lease=orders[row.lease].lease.of(row.quantity))
        if release := releases.get(row.release):
            release = release._replace(release=release.release.of(row.quantity))
        part = release.release if release else None
        move = undone[row.move].as_made.of(row.quantity) if row.move in undone else None
        withdrawal = Withdrawal(row.number, order.lease, part, row.cause == "correction", move)
        result.append(WithdrawalRow(withdrawal, Place(row.after_entry, row.clock_step), order, release))
    return result
