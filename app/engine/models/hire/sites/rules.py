"""`hire` with sites: a unit serves only where it stands, so a site that lacks one gets a move or a new hire.

Every call that may order takes the same steps: it calls off what has become needless, serves the shortfalls
that are due, and then reviews the idle units. Only the first call of a step reviews every site that has some.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import pairwise

from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Lease
from app.engine.contracts.demand import Demand, Gap, Promise, PromiseLookup
from app.engine.errors import RefusalError
from app.engine.models.base import Handback, Repair, Served
from app.engine.models.hire.policies.adaptive import STEPPED_IN
from app.engine.models.hire.policies.guard import restart_guard
from app.engine.models.hire.rehiring import Rehire
from app.engine.models.hire.review import is_reviewed, review_again
from app.engine.models.hire.rules import HireRules
from app.engine.models.hire.scheduling import Scheduler
from app.engine.models.hire.sites import cover, reasons
from app.engine.models.hire.sites.call_offs import SiteCallOffs
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.instructions import Arrival, Instructions, as_dispatch, share_out, told
from app.engine.models.hire.sites.placement import place_units
from app.engine.models.hire.sites.policies.base import SitePolicy
from app.engine.models.hire.sites.policies.registry import site_policy
from app.engine.models.hire.sites.rehiring import SiteRehiring
from app.engine.models.hire.sites.relief import Relief
from app.engine.models.hire.sites.review import SiteReview
from app.engine.models.hire.sites.scheduling import SiteScheduler
from app.engine.models.hire.sites.site import Site, SiteKey, site_key
from app.engine.models.hire.sites.supply import Supply
from app.engine.models.hire.sites.where_next import note_booking
from app.engine.planning.wording import sentences
from app.engine.state.account import NEVER, Account
from app.engine.time.calendar import FOREVER, Length
from app.engine.time.timeline import Span


class SiteRules(HireRules):
    """Stock refuses a booking just as it does without sites, unless a move of the user's is in the way."""

    fleet: SiteFleet
    policy: SitePolicy

    def __init__(self, account: Account, policy: str, seed: int = 0) -> None:
        super().__init__(account, policy, seed)
        self._sites = self.fleet.sites
        self._instructions = Instructions(self.fleet)
        self._site_call_offs = SiteCallOffs(account, self.load, self.stock, self.policy, self._instructions)
        self._relief = Relief(account, self.load, self.fleet, self.stock, self._instructions)
        self._has_freed_units = False
        self._booked: list[Promise] = []
        """This call's promises, until the gap before each has been priced."""
        self._left_alone: tuple[SiteKey, int] | None = None

    def release(self, promise: Promise) -> None:
        start = max(promise.start, self._account.clock.now)
        if start < promise.end:
            self._add_load(Span(start, promise.end, -promise.demand.quantity), promise.demand)
            self._sites.review_now(promise.demand.site)
            self._has_freed_units = True

    def note_spare_units(self) -> None:
        """The fleet has put their site up for review."""
        self._has_freed_units = True

    def enter(self, lease: Lease) -> None:
        super().enter(lease)
        self.policy.note_entry(lease)

    def own_added(self, lease: Lease) -> None:
        self.fleet.add_own(lease)

    def own_voided(self, lease: Lease) -> None:
        self.fleet.remove_own(lease)

    def amended_from(self, before: Catalogue, promises: PromiseLookup, own: Sequence[Lease]) -> None:
        if not before.has_sites:
            place_units(self._account, self.load, self.fleet, promises, own)
            restart_guard(self._account)
        review_again(self._account)
        for site in self._sites:
            self._sites.review_now(site.name)

    def clock_moved(self, before: int) -> None:
        if before != NEVER:
            self.note_correction(
                cover.cost_of_missed(self._sites, self.stock, before, self._account.clock.now)
            )
        self.fleet.clock_moved(before)
        super().clock_moved(before)

    def is_covered(self, promise: Promise) -> bool:
        return cover.is_covered(self._sites, promise, self._account.clock.now, self.load.due_end)

    def has_lost_cover(self, promise: Promise) -> bool:
        return promise.start >= self.load.due_end and not self.is_covered(promise)

    def gaps(self, start: int, end: int, promises: PromiseLookup) -> list[Gap]:
        return cover.gaps(self._sites, start, end, promises)

    def idle_by_lease(self) -> Mapping[int, int]:
        return cover.idle_by_lease(self.fleet, self._account.clock.now)

    def buy_due(self) -> Repair:
        """Its orders and moves go out with those of `hand_back`."""
        self._serve_due(self._supply())
        return Repair(short=bool(self._sites.lacking(self.load.due_end)))

    def repair(self, start: int, end: int, promises: PromiseLookup, allowed: Collection[int]) -> Repair:
        """A unit that is missing can leave any site short, so this looks at all that is due."""
        self._serve_due(self._supply(allowed), allowed)
        now = self._account.clock.now
        due_end = self.load.due_end
        arrivals = self._instructions.take_arrivals()
        return Repair(
            reason=_reason(arrivals),
            gaps=self.gaps(now, due_end, promises),
            postponed={gap.demand_id for gap in self.gaps(max(start, due_end), end, promises)},
            dispatch=as_dispatch(arrivals),
        )

    def first_due(self) -> int | None:
        now = self._account.clock.now
        first = now + 1 if is_reviewed(self._account) else now
        reaching = self._calendar.first_reaching
        earliest = self._sites.earliest()
        dues = [max(now, earliest.review_on), first if self.policy.reviews_every_step() else FOREVER]
        if earliest.lacking_from < FOREVER:
            dues.append(reaching(earliest.lacking_from, self._lead_time, now))
        if earliest.idle_from < FOREVER:
            dues += [reaching(earliest.idle_from, notice, first) for notice in self.fleet.notices]
        return None if min(dues) == FOREVER else min(dues)

    def hand_back(self) -> Handback:
        supply = self._supply()
        reviewed = ""
        is_first = not is_reviewed(self._account)
        if is_first or self._booked or self._sites.to_review():
            reviewed = self._review(supply, is_first)
        arrivals = self._instructions.take_arrivals()
        releases, going = self._instructions.take_releases()
        called_off = self._finish_call()
        reason = sentences(called_off.reason, _reason(arrivals), going, reviewed)
        return Handback(releases, reason, withdrawals=called_off.withdrawals, dispatch=as_dispatch(arrivals))

    def call_off(self, just_released: int | None = None) -> Handback:
        """Withdraw what has become needless. Units that this call has freed wait for the next review."""
        if self._has_freed_units:
            review_again(self._account)
        self._site_call_offs.withdraw_needless(will_order=False)
        self._advise()
        return self._finish_call()

    def forced_releases(self) -> Handback:
        return Handback(*self._instructions.take_releases())

    @contextmanager
    def leaving_alone(self, site: Site, lease: int) -> Iterator[None]:
        """Within this context, a lease's units at a site are moved only if nothing else can serve."""
        self._left_alone = site.key, lease
        try:
            yield
        finally:
            self._left_alone = None

    @cached_property
    def _lead_time(self) -> Length:
        return self._catalogue.buy_ahead or Length()

    def _new_fleet(self) -> SiteFleet:
        return SiteFleet(self._account)

    def _new_policy(self, name: str) -> SitePolicy:
        return site_policy(name, self._account, self.load, self.fleet, self.stock, self.learner)

    def _new_scheduler(self) -> Scheduler:
        return SiteScheduler(self._account, self.load, self.fleet, self.stock)

    def _supply(self, allowed: Collection[int] | None = None) -> Supply:
        supply = Supply(self._account, self.load, self.stock, self.policy, self._instructions, allowed)
        supply.left_out = self._left_alone
        return supply

    def _promise(self, demand: Demand, start: int, index: int, old: Promise | None = None) -> Promise:
        try:
            self._sites.check_room(demand.site)
        except RefusalError as error:
            error.index = index
            raise
        promise = super()._promise(demand, start, index, old)
        if self._account.learning and old is None:
            note_booking(self._account, self._sites.open(demand.site), promise)
        return promise

    def _add_load(self, change: Span, demand: Demand) -> None:
        super()._add_load(change, demand)
        self._sites.add_load(demand.site, change)

    def _serve(self, promises: Sequence[Promise], old: Promise | None = None) -> list[Served]:
        now = self._account.clock.now
        due_end = self.load.due_end
        supply = self._supply()
        sites = [self._sites[site_key(promise.demand.site)] for promise in promises]
        for promise, site in zip(promises, sites, strict=True):
            if site.moves and supply.can_replace:
                self._site_call_offs.keep_at_home(site)
            if promise.start < due_end - 1:  # What is due to come later may give way to an earlier unit.
                self._sites.review_now(site.name)
            self._site_call_offs.withdraw_releases(site, max(due_end, promise.end))
        self._serve_due(supply)
        for index, (promise, site) in enumerate(zip(promises, sites, strict=True)):
            due = max(now, promise.start), min(promise.end, due_end)
            lacking = self.load.shortfalls(*due) or cover.shortfalls(site, *due)
            is_same_site = old is not None and site_key(old.demand.site) == site.key
            self._refuse(lacking, index, promise, old if is_same_site else None)
        self._booked = list(promises)
        shares = share_out(promises, self._instructions.take_arrivals())
        return [self._served_at(*each) for each in zip(sites, promises, shares, strict=True)]

    def _why_refused(self, promise: Promise, lacking: Sequence[Span]) -> str:
        site = self._sites[site_key(promise.demand.site)]
        in_the_way = reasons.taken_by_user(self._account, site, lacking)
        return "; ".join(filter(None, (super()._why_refused(promise, lacking), in_the_way)))

    def _served_at(self, site: Site, promise: Promise, arrivals: Sequence[Arrival]) -> Served:
        reason = _reason(arrivals)
        if not self.is_covered(promise):
            reason = sentences(reason, reasons.waiting(self._account, site, promise, self.load.due_end))
        suppliers = tuple(self._account.holdings.during(promise.start, promise.end))
        served = Promise(promise.demand, promise.start, promise.end, suppliers)
        return Served(
            served, (), reason or reasons.covering(self._account, site, promise), 0, as_dispatch(arrivals)
        )

    def _serve_due(self, supply: Supply, allowed: Collection[int] | None = None) -> None:
        due_end = self.load.due_end
        call_offs = self._site_call_offs
        if self._sites.to_review():
            call_offs.withdraw_needless(will_order=supply.can_replace)
        for key in self._sites.lacking(due_end) if self.fleet.has_call_off else ():
            call_offs.withdraw_releases(self._sites[key], due_end, allowed)
        supply.cover(due_end)
        if self._has_freed_units and any(self._lead_time):
            call_offs.move_in_place_of_orders(supply)
        if self._sites.to_review():
            call_offs.withdraw_needless(will_order=False)

    def _review(self, supply: Supply, is_first: bool) -> str:
        """Hand back and hire anew. Returns the reason for the idle units."""
        now = self._account.clock.now
        keys = set(self._sites.to_review())
        has_freed_units = is_first or self._has_freed_units
        looked_at = sorted(keys | {site_key(promise.demand.site) for promise in self._booked})
        for key in looked_at:
            self._rehire_at(self._sites[key], supply)
        said = ""
        if is_first:
            latest = max((self._calendar.add(now, notice) for notice in self.fleet.notices), default=NEVER)
            keys.update(self._sites.idle_by(latest))
        if has_freed_units or (keys and any(map(any, self.fleet.notices))):
            review = SiteReview(
                self._account, self.load, self.fleet, self.stock, self._instructions.kept, keys
            )
            self.policy.review(review)
            said = review.reason() if self._account.learning else ""
            self._instructions.release([release for _, release in review.going], "")
            self._relief.replace_suppliers(review.to_replace, supply, STEPPED_IN)
            self._relief.whatever_it_costs(review.to_relieve)
            if has_freed_units and self.policy.relieves():
                self._relief.where_it_pays()
        if self._instructions.releases:
            supply.cover(self.load.due_end)
        self._advise()
        for key in {*looked_at, *self._sites.to_review()}:
            self._sites.set_review(key, self._next_review(self._sites[key]))
        return said

    def _rehire_at(self, site: Site, supply: Supply) -> None:
        if not self._may_rehire(site):
            return
        rehiring = self._rehiring_at(site)
        for start in sorted({p.start for p in self._booked if site_key(p.demand.site) == site.key}):
            while plan := rehiring.before_booking(start, self._accepts):
                self._carry_out(site, plan, supply)
        while plan := rehiring.when_due(self._accepts):
            self._carry_out(site, plan, supply)

    def _accepts(self, plan: Sequence[Rehire]) -> bool:
        was_kept = (plan[-1].hire.number, plan[-1].end) in self._instructions.kept
        return not was_kept and self.policy.accepts(plan)

    def _carry_out(self, site: Site, plan: Sequence[Rehire], supply: Supply) -> None:
        going = Counter[tuple[int, int]]()
        for rehire in plan:
            going[rehire.hire.number, rehire.end] += rehire.units
        releases = [self.fleet.release(number, n, end, site=site.name) for (number, end), n in going.items()]
        self._instructions.release(releases, reasons.rehiring(self._account, self.fleet, releases))
        for rehire in plan:
            if rehire.supplier is not None:
                lease = supply.order(site, rehire.supplier, rehire.start, rehire.units)
                self._instructions.order(lease, reasons.hiring(self._account, lease, ""))

    def _may_rehire(self, site: Site) -> bool:
        """That can pay only across a gap shorter than the lead time, or at a supplier with another rent."""
        spare = site.spare.values
        if any(self._lead_time) and any(before > max(0, after) for before, after in pairwise(spare)):
            return True
        offered = self.stock.tariffs.values()
        tariffs = {self.fleet.tariff_of(hire) for hire in self.fleet.hires_at(site)}
        return not all(tariff.charges_like(other) for tariff in tariffs for other in offered)

    def _rehiring_at(self, site: Site) -> SiteRehiring:
        bridges_gaps = self.policy.bridges_gaps
        return SiteRehiring(self._account, self.load, self.fleet, self.stock, site, bridges_gaps=bridges_gaps)

    def _next_review(self, site: Site) -> int:
        now = self._account.clock.now
        dues = [end for end in map(self.fleet.grace_end, self.fleet.hires_at(site)) if end > now]
        if self._may_rehire(site):
            dues.append(self._rehiring_at(site).first_due(now + 1) or FOREVER)
        return min(dues, default=FOREVER)

    def _advise(self) -> None:
        if self._has_freed_units and self._account.learning:
            self._instructions.advice += self._site_call_offs.void_advice()

    def _finish_call(self) -> Handback:
        """The call's withdrawals, with their reason and any advice. All else about it is forgotten."""
        withdrawals, advice = self._instructions.finish()
        said = told([reasons.withdrawing(self._account, withdrawal) for withdrawal in withdrawals])
        self._has_freed_units = False
        self._booked = []
        return Handback(reason=sentences(said, advice), withdrawals=withdrawals)


def _reason(arrivals: Sequence[Arrival]) -> str:
    return told([arrival.reason for arrival in arrivals])
