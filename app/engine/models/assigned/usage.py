"""Under `distinct_repeats`, the resources that have served each item and so cannot serve it again."""

from collections.abc import Collection, Sequence
from zlib import crc32

from app.engine.account import Account
from app.engine.choice import Reach
from app.engine.demand import Demand
from app.engine.policies.base import Request

_Used = dict[str, list[int]]
_PAGES = 256


def reach_of(account: Account, demand: Demand, keep: Collection[int] = ()) -> Reach:
    """The resources that may serve it. Those to `keep` are serving this very demand."""
    return _unused(account, demand, account.catalogue.reach(demand), keep)


def requests_of(account: Account, demands: Sequence[Demand]) -> list[Request]:
    reaches = zip(demands, account.catalogue.reaches(demands), strict=True)
    return [Request(demand, _unused(account, demand, reach, ())) for demand, reach in reaches]


def _unused(account: Account, demand: Demand, reach: Reach, keep: Collection[int]) -> Reach:
    if account.catalogue.distinct_repeats and demand.item is not None:
        used = account.memory.read(_key(demand.item), _Used).get(demand.item, ())
        return {r: cost for r, cost in reach.items() if r not in used or r in keep}
    return reach


def mark_used(
    account: Account, demand: Demand, add: Collection[int] = (), remove: Collection[int] = ()
) -> None:
    if account.catalogue.distinct_repeats and demand.item is not None:
        page = account.memory.edit(_key(demand.item), _Used)
        page[demand.item] = sorted({*page.get(demand.item, ())} - {*remove} | {*add})


def _key(item: str) -> str:
    return f"used/{crc32(item.encode()) % _PAGES}"
