"""The fleet with its whereabouts: every order, release, void and move also changes the sites."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from msgspec import Struct
from msgspec.structs import replace

from app.engine.contracts.decision import Lease, Move, Release
from app.engine.errors import InvalidError
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.sites.move_book import MoveBook, Wording
from app.engine.models.hire.sites.routes import Route, find_route
from app.engine.models.hire.sites.site import Site, site_key
from app.engine.models.hire.sites.site_map import SITE_RECORDS, SiteMap
from app.engine.state.account import Account
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Span

_OWN = f"{SITE_RECORDS}own"
_OUT = f"{SITE_RECORDS}out"
_STEPS_BETWEEN_TIDYING = 8

TIED = "some of these units have a release, or a later move of your own; void that first"


_Own = dict[int, Lease]


class Out(Struct, array_like=True):
    """One supplier's units that have not been released."""

    units: int = 0
    starts: int = 0
    """The sum of their first steps."""


class SiteFleet(Fleet):
    """A lease's units are interchangeable, so a site only counts how many of each lease it has."""

    def __init__(self, account: Account) -> None:
        super().__init__(account)
        self.sites = SiteMap(account)
        self.book = MoveBook()
        self.fresh: set[int] = set()
        """The hires that this call has ordered, or the user has released in it. It must not call them off."""
        self.transfer = account.catalogue.transfer or 0

    @property
    def own(self) -> dict[int, Lease]:
        """The tenant's own leases that have not ended, by number. Do not change them."""
        return self._memory.read(_OWN, _Own)

    @property
    def out(self) -> dict[int, Out]:
        """By supplier. Do not change it."""
        return self._memory.read(_OUT, dict[int, Out])

    def lease(self, number: int) -> Lease:
        """A hire or an own lease that has units at some site. Its quantity means nothing here."""
        hire = self.find(number)
        return hire.as_lease(hire.open) if hire else self.own[number]

    def hires_at(self, site: Site) -> list[Hire]:
        """Those that have units there and are not wholly released, oldest first."""
        return [hire for hire in map(self.find, sorted(site.units)) if hire and hire.open]

    def staying(self, site: Site, lease: int, step: int) -> int:
        """A lease's units that are at a site before this step's moves, and are not due to leave it."""
        staying = site.least_units(lease, step, self._end_of(lease))
        if staying and site.moves:
            return max(0, min(staying, site.units_on(lease, step, after_moves=False)))
        return staying

    def route(
        self,
        site: Site,
        lease: int,
        step: int,
        may_undo: Callable[[Move], bool],
        *,
        after_moves: bool = False,
    ) -> Route:
        period = step, self._end_of(lease)
        return find_route(self.sites, site, lease, period, may_undo, after_moves=after_moves)

    def may_withdraw(self, move: Move) -> bool:
        """Whether a policy may. The user's own moves stay, and so do those of this very answer."""
        return move.given_id is None and move.number not in self.book.announced

    def accrued(self, until: int) -> int:
        planned = {move.number: move for site in self.sites for move in site.moves.values()}
        return super().accrued(until) - sum(move.cost for move in planned.values() if move.on >= until)

    def clock_moved(self, before: int) -> None:
        now = self._clock.now
        self.sites.clock_moved()
        for number in [number for number, lease in self.own.items() if lease.end <= now]:
            del self._memory.edit(_OWN, _Own)[number]
        if before // _STEPS_BETWEEN_TIDYING != now // _STEPS_BETWEEN_TIDYING:  # It reads every hire.
            list(self.tidy())

    def deliver(self, lease: Lease) -> None:
        """Enter a new order, and count it as held."""
        self.add(lease)
        self.fresh.add(lease.number)
        self._hold(self._edit(lease), Span(lease.start, FOREVER, lease.quantity))
        self.sites.add_units(lease.site, lease.number, Span(lease.start, FOREVER, lease.quantity))

    def enter(self, lease: Lease) -> None:
        self.sites.check_room(lease.site)
        super().enter(lease)
        self.sites.add_units(lease.site, lease.number, Span(lease.start, FOREVER, lease.quantity))
        self.sites.review_now(lease.site)

    def count_inherited(self) -> None:
        """The guard of sites has its own way to leave out what was entered."""

    def count_existing(self, own: Sequence[Lease]) -> None:
        """Count the leases from before the portfolio had sites. Their units have yet to be placed."""
        self._memory.edit(_OWN, _Own).update((lease.number, lease) for lease in own)
        for hire in self.hires():
            self._count_out(hire, hire.open)

    def add_own(self, lease: Lease) -> None:
        self.sites.check_room(lease.site)
        if lease.end > self._clock.now:
            self._memory.edit(_OWN, _Own)[lease.number] = lease
            self.sites.add_units(lease.site, lease.number, Span(lease.start, lease.end, lease.quantity))
            self.sites.review_now(lease.site)

    def remove_own(self, part: Lease) -> None:
        if (lease := self.own.get(part.number)) is None:
            return
        self._take_away(part)
        own = self._memory.edit(_OWN, _Own)
        own[lease.number] = lease.of(lease.quantity - part.quantity)
        if not own[lease.number].quantity:
            del own[lease.number]

    def set_reference(self, number: int, reference: str | None) -> None:
        super().set_reference(number, reference)
        if number in self.own:
            self._memory.edit(_OWN, _Own)[number] = replace(self.own[number], reference=reference)

    def release(
        self, number: int, quantity: int, end: int, *, is_final: bool = False, site: str | None = None
    ) -> Release:
        """The units must be `staying` at the site."""
        collections = self.sites.open(site).collections
        collections[number] = max(end, collections.get(number, end))
        self.sites.add_units(site, number, Span(end, FOREVER, -quantity))
        return super().release(number, quantity, end, is_final=is_final, site=site)

    def enlarge(self, release: Release, quantity: int) -> Release:
        self.sites.add_units(release.site, release.lease, Span(release.end, FOREVER, -quantity))
        return super().enlarge(release, quantity)

    def release_by_user(
        self, number: int, quantity: int, end: int, site: str | None, replaced: Sequence[Release] = ()
    ) -> list[Release]:
        """One release for each site. Units of the `replaced` releases go first, and then idle ones."""
        step = max(end, self._clock.now)
        self.fresh.add(number)
        first = {site_key(release.site) for release in replaced}
        places = [
            place for place in self._idle_first(number, step) if site is None or place.key == site_key(site)
        ]
        places.sort(key=lambda place: place.key not in first)
        taken: dict[str | None, int] = {}
        for place, units in self._take(places, number, step, quantity):
            self.sites.add_units(place.name, number, Span(step, FOREVER, -units))
            taken[place.name] = taken.get(place.name, 0) + units
        return [Fleet.release(self, number, n, end, is_final=True, site=name) for name, n in taken.items()]

    def open_at(self, hire: Hire, site: str | None, end: int) -> int:
        if site is None:
            return hire.open
        place = self.sites.find(site)
        step = max(end, self._clock.now)
        here = place.units_on(hire.number, step, after_moves=False) if place else 0
        leaving = sum(p.units for p in hire.pickups if p.end > step and site_key(p.site) == site_key(site))
        return max(0, min(hire.open, here - leaving))

    def is_from(self, release: Release, site: str | None) -> bool:
        return site is None or site_key(release.site) == site_key(site)

    def restore(self, lease: Lease, release: Release) -> None:
        super().restore(lease, release)
        for name, units in self._collected_from(release):
            self.sites.add_units(name, lease.number, Span(release.end, FOREVER, units))
            self.sites.review_now(name)

    def remove(self, lease: Lease) -> None:
        hire = self.find(lease.number)
        self._take_away(lease.of(min(lease.quantity, hire.open if hire else 0)))
        super().remove(lease)

    def call_off_order(self, hire: Hire, site: Site, units: int) -> None:
        """Take units out of an order. They must be `staying` at the site from its first step."""
        self.sites.add_units(site.name, hire.number, Span(hire.start, FOREVER, -units))
        super().remove(hire.as_lease(units))

    def move(
        self, lease: int, units: int, origin: Site, destination: Site, on: int, wording: Wording
    ) -> None:
        """Carry units that are at the origin on this step, at the portfolio's price.

        Where the lease's units would pass through a site on one step, they go straight instead.
        """
        trips = [(origin, destination, units)]
        while trips:
            origin, destination, units = trips.pop()
            if origin is destination or not units:
                continue
            if (other := self._connecting(lease, origin, destination, on)) is None:
                self._make_move(lease, units, origin, destination, on, wording)
                continue
            part = min(units, other.quantity)
            self.withdraw_move(other.of(part))
            trips.append((origin, destination, units - part))
            if site_key(other.destination) == origin.key:
                trips.append((self.sites[site_key(other.origin)], destination, part))
            else:
                trips.append((origin, self.sites[site_key(other.destination)], part))

    def withdraw_move(self, move: Move) -> None:
        """Undo these units of a move that lies ahead. They must be `staying` at its destination."""
        if twin := self.book.new_twin(move):  # Better never to make that one, than to call this one off.
            self.book.withdrawn(twin, self.lease(move.lease))
            self.carry(twin, -1)
            move = move.of(move.quantity - twin.quantity)
        if move.quantity:
            self.book.withdrawn(move, self.lease(move.lease))
            self.carry(move, -1)
        self.sites.review_now(move.origin)

    def undo(self, route: Route, units: int) -> None:
        """Withdraw the route's moves for so many of its units."""
        for move in reversed(route.moves):
            self.withdraw_move(move.of(units))

    def carry(self, move: Move, sign: int = 1) -> None:
        """Put a move into the sites and the spend, or with a sign of -1 take it out."""
        units = sign * move.quantity
        end = self.lease(move.lease).end
        self.sites.add_units(move.origin, move.lease, Span(move.on, end, -units))
        self.sites.add_units(move.destination, move.lease, Span(move.on, end, units))
        self.pay_for_moves(sign * move.cost)
        planned = self.sites.open(move.origin).moves.get(move.number, move.of(0))
        cost = planned.cost + sign * move.cost
        self.sites.note_move(replace(planned, quantity=planned.quantity + units, cost=cost))

    def free(self, site: Site, lease: int, step: int, most: int, *, after_moves: bool = False) -> int:
        """Free up to so many units that are at a site on this step, by withdrawing our later moves of them.

        Returns how many are then due to stay. Take them away before asking for more.
        """
        route = self.route(site, lease, step, self.may_withdraw, after_moves=after_moves)
        if units := min(most, route.units):
            self.undo(route, units)
        return units

    def _end_of(self, lease: int) -> int:
        own = self._memory.find(_OWN, _Own)
        return own[lease].end if own and lease in own else FOREVER

    def _make_move(
        self, lease: int, units: int, origin: Site, destination: Site, on: int, wording: Wording
    ) -> None:
        moved = self.lease(lease)
        while units:
            trip = origin.name, destination.name, on
            move = Move(0, lease, moved.id, units, *trip, units * self.transfer, None, moved.reference)
            joined = self.book.same_trip(move)
            move = joined or replace(move, number=self.new_move_number())
            self.book.made(move, None if joined else wording)
            self.carry(move)
            units -= move.quantity

    def _connecting(self, lease: int, origin: Site, destination: Site, on: int) -> Move | None:
        """A planned move of the lease on this step that ends at the origin, or begins at the destination."""
        coming = (move for move in origin.moves.values() if site_key(move.destination) == origin.key)
        going = (move for move in destination.moves.values() if site_key(move.origin) == destination.key)
        connecting = (move for move in chain(coming, going) if move.lease == lease and move.on == on)
        return next(filter(self.may_withdraw, connecting), None)

    def _take(self, places: Sequence[Site], lease: int, step: int, units: int) -> Iterator[tuple[Site, int]]:
        """Free units for the caller to take away: first the idle ones, and then any."""
        for is_idle in (True, False):
            for place in places:
                while units:
                    most = min(units, place.spare.at(step)) if is_idle else units
                    if most <= 0 or not (freed := self.free(place, lease, step, most)):
                        break
                    yield place, freed
                    units -= freed
        if units:
            raise InvalidError(TIED)

    def _take_away(self, part: Lease) -> None:
        step = max(part.start, self._clock.now)
        for place, units in self._take(self._idle_first(part.number, step), part.number, step, part.quantity):
            self.sites.add_units(place.name, part.number, Span(step, part.end, -units))

    def _idle_first(self, lease: int, step: int) -> list[Site]:
        """The sites that have units of a lease, with those that need one last at the front."""
        places = [
            site
            for site in self.sites
            if lease in site.units or any(move.lease == lease for move in site.moves.values())
        ]
        return sorted(places, key=lambda site: -site.needed_on(step)[0])

    def _collected_from(self, release: Release) -> Iterator[tuple[str | None, int]]:
        """A release from before the portfolio had sites names none, but its units have been placed."""
        units = release.quantity
        if release.site is None and release.end > self._clock.now:
            for site in self.sites.holding(release.lease):
                before = site.units_on(release.lease, release.end - 1)
                leaving = before - site.units_on(release.lease, release.end, after_moves=False)
                if (part := min(units, leaving)) > 0:
                    yield site.name, part
                    units -= part
        if units:
            yield release.site, units

    def _open(self, hire: Hire, units: int) -> None:
        super()._open(hire, units)
        self._count_out(hire, units)

    def _count_out(self, hire: Hire, units: int) -> None:
        out = self._memory.edit(_OUT, dict[int, Out]).setdefault(hire.resource, Out())
        out.units += units
        out.starts += units * hire.start
