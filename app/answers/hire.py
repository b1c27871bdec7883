"""What only open-ended hire answers."""

from typing_extensions import TypedDict


class Release(TypedDict):
    """Hired units to hand back."""

    id: str
    lease: str
    quantity: int
    end: str
    """From then on they neither serve nor cost."""
    cost: str
    """Their whole bill, fees included."""
