"""What a hire firm's contract says, beside its prices."""

from msgspec import Struct

EVERY_DAY = tuple(range(7))


class HireTerms(Struct, frozen=True, omit_defaults=True):
    """One supplier's fees, billed days, notice and stock. Money is in micros a unit."""

    delivery: int = 0
    collection: int = 0
    pro_rata: bool = False
    charged_days: tuple[int, ...] = EVERY_DAY
    """Sorted weekdays, from 0 for Monday."""
    holidays: tuple[int, ...] = ()
    """Sorted day steps."""
    notice: str = "P0D"
    stock: int | None = None
    call_off: str | None = None
    """How long before its day an order or a release can still be withdrawn; None if it cannot."""
