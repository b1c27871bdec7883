"""What job sites add to a decision, and that neither their number nor a booking's quantity adds much more."""

from collections.abc import Iterator
from itertools import chain
from random import Random

from app.benchmark import workload
from app.benchmark.figures import Figure, Scale
from app.benchmark.rig import Feed, Rig
from app.benchmark.speed import in_turns
from app.benchmark.workload import Json

_FEW_SITES = 10
_LEAD_TIME = "P1D"


def sites(rig: Rig, scale: Scale) -> Iterator[Figure]:
    many = scale.many_portfolios // 10
    with rig.server():
        feeds = {
            "none": _feed(rig, scale, _FEW_SITES, transfer=None),
            "few": _feed(rig, scale, _FEW_SITES),
            "many": _feed(rig, scale, many),
            "small": _feed(rig, scale, _FEW_SITES, units=10),
            "large": _feed(rig, scale, _FEW_SITES, units=100_000),
        }
        rig.settle()
        timings = in_turns(rig, {name: [feed.singly()] for name, feed in feeds.items()}, scale.seconds / 2)
    ms = {name: timing.percentile_ms(50) for name, timing in timings.items()}
    yield Figure(f"median decision with {_FEW_SITES} sites", ms["few"], "ms")
    yield Figure("against the same bookings without `transfer`", ms["few"] / ms["none"], "×", at_most=1.5)
    yield Figure(f"with {many:,} sites against {_FEW_SITES}", ms["many"] / ms["few"], "×", at_most=3)
    yield Figure("with 100,000 units a booking against 10", ms["large"] / ms["small"], "×", at_most=1.2)


def _feed(rig: Rig, scale: Scale, sites: int, *, units: int = 1, transfer: str | None = "95") -> Feed:
    """Each site has a machine of its own hire for good, and the usual demand falls on them at random."""
    random = Random(1)
    demands = workload.demands("hire", 1)
    first = next(demands)
    standing: list[Json] = [
        {"id": f"standing-{n}", "at": first["at"], "open_ended": True, "quantity": units, "site": f"Site {n}"}
        for n in range(sites)
    ]
    passing = (
        demand | {"quantity": units * demand["quantity"], "site": f"Site {random.randrange(sites)}"}
        for demand in demands
    )
    portfolio = workload.portfolio("p", "hire") | {"transfer": transfer, "buy_ahead": _LEAD_TIME}
    past = scale.past_days // 4 * workload.DEMANDS_A_DAY
    return rig.feed(portfolio, chain(standing, passing), sites + past)
