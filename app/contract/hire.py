"""What only the model `hire` takes and shows."""

from app.contract.fields import Body, Micros


class HireTermsIn(Body):
    delivery: Micros | None = None
    """In `hire`: the fee for bringing one unit. Default: 0."""
    collection: Micros | None = None
    """In `hire`: the fee for fetching one unit. Default: 0."""
