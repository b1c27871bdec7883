"""What the thesis algorithms do when the resource that they chose is full.

The demand takes the cheapest way left, be it a spare place further away or one more lease. What that costs
extra is paid into the full resource's windows, and a window that is paid for is leased once more. This is
Algorithm 1 on the overflow. No bound against the optimum is claimed for it.
"""

from app.engine.contracts.demand import Demand
from app.engine.planning.choice import Choice, Reach, cheapest_choice, fill
from app.engine.policies.base import PREFIX
from app.engine.policies.thesis.base import ThesisPolicy
from app.engine.state.memory import ExpiringStore
from app.engine.time.windows import window_at


def overflow(policy: ThesisPolicy, demand: Demand, reach: Reach, full: int) -> Choice:
    """One resource for a demand whose start is fixed."""
    account = policy.account
    calendar = policy.calendar
    name = policy.catalogue.resources[full].id
    choice = cheapest_choice(account, demand, reach)
    assert choice is not None, "policies are asked only while enough resources can be leased"
    store = ExpiringStore(account.memory, f"{PREFIX}overflow", int)
    paid_for = []
    for offer in policy.catalogue.offers[full]:
        _, end = window_at(calendar, account.clock.origin, offer.length, demand.start, offer.anchor)
        paid = store.edit(end, account.clock.now, full)
        key = f"{full}/{offer.term}"
        paid[key] = paid.get(key, 0) + min(offer.price, max(0, choice.cost(reach) - reach[full]))
        if paid[key] >= offer.price:
            paid[key] = 0
            paid_for = [account.order(offer, demand.start)]
    if not paid_for:
        why = f"{name} is full, and this is the cheapest way left"
        return choice._replace(orders=policy.buy_unchosen(choice.orders), why=why)
    orders = policy.buy_unchosen(paid_for)
    orders += policy.buy_unchosen(
        fill(account, full, demand.start, calendar.add(demand.start, demand.duration))
    )
    return Choice(
        demand.start, (full,), orders, f"{name} is full, and doing without has cost the price of this"
    )
