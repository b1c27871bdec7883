"""What the pages call the models, the policies and the columns of a file."""

from typing import NamedTuple

from app.engine.registry import ModelSpec


class Named(NamedTuple):
    name: str
    idea: str


MODELS = {
    "hire": Named(
        "Hired until sent back",
        "We keep a machine until we off-hire it, and the supplier bills the best rate. "
        "Lifts, diggers, vans, generators.",
    ),
    "units": Named(
        "Paid in advance, by the unit",
        "We commit to a fixed period, and may need several units at once. "
        "Cloud machines, licences, parking spaces.",
    ),
    "permit": Named(
        "Paid in advance, one pass for all",
        "While a pass is valid, it covers everything we do. A season ticket, a permit, a vignette.",
    ),
    "cover": Named(
        "Crews for different jobs",
        "We book crews or providers for a fixed period, and each can do only some kinds of job.",
    ),
    "facility": Named(
        "Sites near the work",
        "We rent sites for a fixed period, and each job costs more the further away its site is.",
    ),
}


class Billing(NamedTuple):
    """The words that depend on whether leases are paid in advance or billed on return."""

    duty: str
    """What comes due as the clock moves."""
    total: str
    lease_cost: str
    order_cost: str
    speculation: str
    """What `adaptive` may do beyond what is booked."""
    expired: str


_PREPAID = Billing(
    duty="purchase",
    total="committed",
    lease_cost="Cost",
    order_cost="in leases",
    speculation="buy more than is booked",
    expired="Expired",
)
_ON_RETURN = Billing(
    duty="decision",
    total="billed so far",
    lease_cost="Bill so far",
    order_cost="at least, for hires",
    speculation="keep a machine that is not booked",
    expired="Returned",
)


def billing(spec: ModelSpec) -> Billing:
    return _ON_RETURN if spec.billed_on_return else _PREPAID


POLICIES = {
    "adaptive": Named("Learn from bookings", "Recommended. Looks ahead, within a proven limit on spend."),
    "primal-dual": Named("Wait until it pays", "Commits for longer once short periods have cost as much."),
    "randomized": Named(
        "Wait, with some chance", "Like waiting until it pays, but goes longer at a random point."
    ),
    "best_rate": Named("A careful dispatcher", "Gets the best rate for what is booked, with no forecast."),
    "shortest": Named("Always the shortest", "Never keeps or buys more than it must."),
    "longest": Named("Always the longest", "Takes the longest period on offer every time."),
    "lookback": Named(
        "Follow last month", "The period that would be cheapest if the last 30 days came again."
    ),
}

OWN_IN_BACKTESTS = (
    "In a backtest that is started from these pages, every policy has your own machines and leases for free."
)

COLUMNS = {
    "start": "Start",
    "end": "End",
    "duration": "Length",
    "quantity": "How many",
    "id": "Booking number",
    "at": "Booked on",
    "status": "Status",
    "kind": "Kind",
    "site": "Site",
    "latest_start": "Latest start",
    "starts_on": "Possible starts",
    "item": "Kind of job",
    "redundancy": "Crews needed",
    "lat": "Latitude",
    "lon": "Longitude",
}

SUPPLIERS = {"cover": "crew", "facility": "site"}
"""What a resource is called, where it is not a supplier."""
