"""Withdraws the moves, orders and releases that a site can do without, while there is time.

A move can be withdrawn until the step before, whoever the supplier is. Orders and releases need `call_off`.
"""

from collections.abc import Collection, Iterator

from app.engine.contracts.decision import Move, Withdrawal
from app.engine.models.hire.booked_need import BookedNeed, booked_runs, most_runs
from app.engine.models.hire.hires import Hire, Pickup
from app.engine.models.hire.ordering import layers_of
from app.engine.models.hire.sites import reasons
from app.engine.models.hire.sites.instructions import Instructions
from app.engine.models.hire.sites.policies.base import SitePolicy
from app.engine.models.hire.sites.rehiring import SiteStock
from app.engine.models.hire.sites.site import Site, SiteKey, site_key
from app.engine.models.hire.sites.supply import Supply
from app.engine.models.hire.stock import Stock
from app.engine.state.account import Account
from app.engine.state.load import Load
from app.engine.time.calendar import FOREVER


class SiteCallOffs:
    """With `will_order`, the caller serves the shortfalls afterwards, so a withdrawal may open one."""

    def __init__(
        self, account: Account, load: Load, stock: Stock, policy: SitePolicy, instructions: Instructions
    ) -> None:
        self._account = account
        self._load = load
        self._stock = stock
        self._policy = policy
        self._fleet = policy.fleet
        self._instructions = instructions

    def withdraw_needless(self, *, will_order: bool) -> None:
        """Look at every site that is up for review. A withdrawn move puts its origin up too."""
        sites = self._fleet.sites
        waiting = sites.to_review()
        while waiting:
            site = sites[waiting.pop()]
            waiting += self._withdraw_moves(site, will_order)
            for order in self._orders(site, can_withdraw=True):
                units = self._needless(site, order, will_order)
                self._withdraw_order(site, order, units, may_reroute=will_order)

    def keep_at_home(self, site: Site) -> None:
        """Withdraw the moves that take units from a site which now lacks them. The caller plans anew."""
        fleet = self._fleet
        for move in sorted(site.moves.values(), key=lambda move: -move.on):
            if site_key(move.origin) == site.key and move.number in site.moves and fleet.may_withdraw(move):
                missing = -site.idle(move.on, max(move.on + 1, self._load.due_end))
                if missing > 0:
                    self._undo(
                        site.moves[move.number].of(min(missing, site.moves[move.number].quantity)), True
                    )

    def move_in_place_of_orders(self, supply: Supply) -> None:
        """Call off the orders for which units that have become idle elsewhere are now the better choice."""
        fleet = self._fleet
        for site in list(fleet.sites) if fleet.has_call_off else ():
            for order in self._orders(site, can_withdraw=True):
                step = order.start
                units = min(fleet.staying(site, order.number, step), site.load.at(step))
                if units <= 0 or site.spare.at(step) != 0:
                    continue
                layer = layers_of(site.foreseen(step, self._load.foreseen_steps), step, units)[0]
                sources = [s for s in supply.sources(site, layer, False) if s.lasts_until == FOREVER]
                new_hire = supply.new_hire(layer)
                choice = self._policy.choose(site, layer, sources, new_hire) if sources and new_hire else None
                if choice and choice.source and not choice.hands_back:
                    units = self._withdraw_order(site, order, min(layer.units, choice.units))
                    if units:
                        supply.move(choice.source, site, layer, units, new_hire)

    def withdraw_releases(self, site: Site, until: int, allowed: Collection[int] | None = None) -> None:
        """Keep released units at a site for what would be missing there before this step."""
        if not self._fleet.has_call_off:
            return
        step = self._account.clock.now
        coming = 0  # For earlier steps. They will serve the later ones too.
        while lacking := [span for span in site.spare.spans(step, until) if span.value < 0]:
            start, end, spare = lacking[0]
            if -spare <= coming or not self._take_back(site, start, coming, -spare - coming, allowed):
                coming = max(coming, -spare)
                step = end

    def void_advice(self) -> Iterator[str]:
        """What voiding an order would save, where no booking at any site needs it."""
        fleet = self._fleet
        advised = 0
        for site in map(fleet.sites.__getitem__, fleet.sites.to_review()):
            here = 0
            for order in self._orders(site, can_withdraw=False):
                idle = (
                    site.idle(order.start, FOREVER) - here,
                    self._stock.idle(order.start, FOREVER) - advised,
                )
                units = min(
                    *idle, self._unneeded(site, order), fleet.staying(site, order.number, order.start)
                )
                if units > 0 and (saving := units * fleet.open_bill(order) // order.open):
                    advised += units
                    here += units
                    yield reasons.void_advice(self._account, order, units, saving)

    def _withdraw_moves(self, site: Site, will_order: bool) -> list[SiteKey]:
        """Returns the sites that keep units as a result. Later moves go first."""
        origins = []
        for number in sorted(site.moves, key=lambda number: -site.moves[number].on):
            move = site.moves.get(number)
            if move and site_key(move.destination) == site.key and self._fleet.may_withdraw(move):
                until = move.on + 1 if will_order else max(move.on + 1, self._load.due_end)
                spare = min(move.quantity, site.idle(move.on, until))
                if spare > 0 and self._undo(move.of(spare), will_order):
                    origins.append(site_key(move.origin))
        return origins

    def _undo(self, move: Move, with_later_moves: bool) -> bool:
        """Withdraw as many of these units as are not tied to the move's destination. Returns whether any."""
        fleet = self._fleet
        destination = fleet.sites[site_key(move.destination)]

        def may_undo(later: Move) -> bool:
            return with_later_moves and later.number != move.number and fleet.may_withdraw(later)

        left = move.quantity
        while (
            left
            and (route := fleet.route(destination, move.lease, move.on, may_undo, after_moves=True)).units
        ):
            units = min(left, route.units)
            fleet.undo(route, units)
            fleet.withdraw_move(move.of(units))
            left -= units
        return left < move.quantity

    def _orders(self, site: Site, *, can_withdraw: bool) -> list[Hire]:
        """Our orders for a site whose step has not passed: those that can be withdrawn, or the others."""
        fleet = self._fleet
        now = self._account.clock.now
        if can_withdraw and not fleet.has_call_off:
            return []
        leases = {*site.units, *(move.lease for move in site.moves.values())} - fleet.fresh
        hires = (hire for hire in map(fleet.find, sorted(leases, reverse=True)) if hire)
        # One that has been moved here today has come already.
        coming = (h for h in hires if h.start > now or (h.start == now and site_key(h.site) == site.key))
        orders = (hire for hire in coming if hire.entry is None)
        return [
            hire for hire in orders if fleet.tariff_of(hire).can_call_off(hire.start, now) == can_withdraw
        ]

    def _needless(self, site: Site, order: Hire, will_order: bool) -> int:
        start = order.start
        spare = site.idle(start, start + 1 if will_order else max(start + 1, self._load.due_end))
        units = min(spare - self._awaiting_bookings(site, order), self._unneeded(site, order))
        if will_order and self._account.clock.now < start <= self._load.due_end:
            # Units that are about to come for the step before will be spare on this one.
            units = max(units, min(0, site.spare.at(start)) - site.spare.at(start - 1))
        return units

    def _unneeded(self, site: Site, order: Hire) -> int:
        """The spare units on an order's first step, without those that would stand idle to wait for it."""
        start = order.start
        spare = site.spare.at(start)
        if start == self._account.clock.now or self._waiting_pays(site, order):
            return spare
        waiting = sum(
            site.least_units(hire.number, start - 1, start + 1) for hire in self._fleet.hires_at(site)
        )
        return spare - max(0, min(waiting, site.spare.at(start - 1)))

    def _waiting_pays(self, site: Site, order: Hire) -> bool:
        """Whether any idle unit there can wait for the order's first step for no more than its fees."""
        fleet = self._fleet
        since = site.idle_since(order.start, self._account.clock.now)
        fees = fleet.tariff_of(order).fees
        for hire in fleet.hires_at(site) if self._policy.bridges_gaps else ():
            bill = fleet.tariff_of(hire).bill
            back = max(since, fleet.earliest_end(hire))
            if hire.start < order.start and bill(hire.start, order.start) - bill(hire.start, back) > fees:
                return False
        return self._policy.bridges_gaps

    def _awaiting_bookings(self, site: Site, order: Hire) -> int:
        """The units that were just entered there, if the order can still be called off after their day."""
        fleet = self._fleet
        can_call_off = fleet.tariff_of(order).can_call_off
        return sum(
            site.units_on(hire.number, order.start)
            for hire in fleet.hires_at(site)
            if fleet.grace_end(hire) > self._account.clock.now
            and hire.number > order.number
            and can_call_off(order.start, fleet.grace_end(hire))
        )

    def _withdraw_order(self, site: Site, order: Hire, most: int, *, may_reroute: bool = False) -> int:
        """Returns how many units were withdrawn."""
        fleet = self._fleet
        if most <= 0:
            return 0
        most = min(most, self._stock.dispensable(order.resource, order.start))
        withdrawn = 0
        while withdrawn < most:
            route = fleet.route(
                site, order.number, order.start, lambda m: may_reroute and fleet.may_withdraw(m)
            )
            if units := min(most - withdrawn, route.units):
                fleet.undo(route, units)
            elif not (units := self._withdraw_notice(site, order, most - withdrawn)):
                break
            fleet.call_off_order(order, site, units)
            withdrawn += units
        if withdrawn:
            self._instructions.withdrawals.append(
                Withdrawal(fleet.new_withdrawal_number(), order.as_lease(withdrawn))
            )
        return withdrawn

    def _withdraw_notice(self, site: Site, order: Hire, most: int) -> int:
        """An order's units that have their notice already lose that first. Returns how many."""
        for pickup in order.pickups:
            there = site.units_on(order.number, order.start, after_moves=False)
            units = min(most, pickup.units, there, site.least_units(order.number, order.start, pickup.end))
            if units > 0 and site_key(pickup.site) == site.key:
                self._withdraw_release(order, pickup, units)
                return units
        return 0

    def _take_back(
        self, site: Site, step: int, coming: int, most: int, allowed: Collection[int] | None
    ) -> bool:
        """Withdraw the cheapest release from a site, if that costs no more than a new hire."""
        fleet = self._fleet
        stock = self._stock
        now = self._account.clock.now
        tariffs = {
            supplier: tariff
            for supplier, tariff in stock.tariffs.items()
            if (allowed is None or supplier in allowed) and stock.room(supplier, step)
        }
        pickups = [
            (hire, pickup)
            for hire in map(fleet.find, site.collections)
            if hire and hire.resource in tariffs
            for pickup in hire.pickups
            if site_key(pickup.site) == site.key and not pickup.is_final and pickup.end <= step
            if fleet.tariff_of(hire).can_call_off(pickup.end, now) and stock.room(hire.resource, pickup.end)
        ]
        if not pickups:
            return False
        spare = SiteStock(self._account, self._load, stock, site).spare_to_price(step, step)
        need = BookedNeed(booked_runs(spare, -coming - 1, most_runs(len(tariffs))), tariffs, now)
        hiring = min(need.hiring(supplier).cost for supplier in tariffs)
        costs = [need.keeping(fleet.tariff_of(hire), hire.start, pickup.end) for hire, pickup in pickups]
        for cost, (hire, pickup) in sorted(zip(costs, pickups, strict=True), key=lambda offer: offer[0]):
            units = min(most, pickup.units, stock.room(hire.resource, pickup.end))
            pays = cost < hiring or (cost == hiring and pickup.end == step)
            if pays and self._policy.takes_back(hire, fleet.released(hire, pickup).of(units), step):
                self._instructions.kept.add((hire.number, pickup.end))
                self._withdraw_release(hire, pickup, units)
                return True
        return False

    def _withdraw_release(self, hire: Hire, pickup: Pickup, units: int) -> None:
        release = self._fleet.released(hire, pickup).of(units)
        self._instructions.withdrawals.append(
            self._fleet.withdraw(hire.as_lease(units), release, is_correction=False)
        )
