"""What a hire firm's contract says, beside its prices."""

from msgspec import Struct


class HireTerms(Struct, frozen=True, omit_defaults=True):
    """Stored with the portfolio. Money is in micros a unit."""

    delivery: int = 0
    collection: int = 0
