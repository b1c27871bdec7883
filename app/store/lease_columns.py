"""The columns that make up a `Lease`, for the queries on leases and on what refers to them."""

from app.engine.contracts.decision import Entry, Lease
from app.engine.state.account import NEVER
from app.store.database import AnyRow
from app.store.tables import leases

_NAMES = ("number", "resource", "start_step", "end_step", "quantity", "term", "price", "reference")
COLUMNS = [leases.c[name] for name in (*_NAMES, "id", "clock_step", "entered_step", "withdrawn", "site")]

IS_VOID = leases.c.voided_us.is_not(None) | (leases.c.withdrawn == leases.c.quantity)
"""The condition that nothing of a lease stands."""


def as_ordered(row: AnyRow) -> Lease:
    """The lease of a row that begins with `COLUMNS`, with the units that were withdrawn since."""
    entry = None
    if row.entered_step is not None:
        entry = Entry(row.id, NEVER if row.clock_step is None else row.clock_step, row.entered_step)
    number, resource, start, end, quantity, term, price, reference = row[: len(_NAMES)]
    own_id = row.id if price is None else None
    return Lease(number, resource, start, end, quantity, term, price, reference, entry, row.site, own_id)


def standing(row: AnyRow) -> Lease:
    """The same without those units, unless that would leave none."""
    return as_ordered(row).of(row.quantity - row.withdrawn or row.quantity)
