"""Under `distinct_repeats`, the resources that have served each item and so cannot serve it again."""

from collections.abc import Collection
from zlib import crc32

from app.engine.contracts.demand import Demand
from app.engine.planning.choice import Reach
from app.engine.state.account import Account

_Used = dict[str, list[int]]
_PAGES = 256


def reach_of(account: Account, demand: Demand, keep: Collection[int] = ()) -> Reach:
    """The resources that may serve it. Those to `keep` are serving this very demand."""
    reach = account.catalogue.reach(demand)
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
