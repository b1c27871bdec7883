"""The daily review with sites: only a unit that is idle where it stands can go back."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from app.engine.contracts.decision import Release
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.reasons import AWAITING_BOOKINGS
from app.engine.models.hire.review import FleetReview
from app.engine.models.hire.sites import reasons
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.instructions import told
from app.engine.models.hire.sites.site import Site, SiteKey, site_key
from app.engine.models.hire.stock import Stock
from app.engine.planning.wording import sentences
from app.engine.state.account import Account
from app.engine.state.load import Load


class SiteReview(FleetReview):
    """Shows a policy the hires that have idle units at some sites, and picks the sites to collect from."""

    _fleet: SiteFleet

    def __init__(
        self,
        account: Account,
        load: Load,
        fleet: SiteFleet,
        stock: Stock,
        kept: Collection[tuple[int, int]],
        keys: Iterable[SiteKey],
    ) -> None:
        self._places: dict[int, list[Site]] = {}
        """By hire, the sites at which it may have an idle unit when its notice runs out."""
        self._under: dict[int, Hire] = {}
        self._in_going: dict[tuple[int, SiteKey], int] = {}
        """By hire and site, the index of its release in `going`."""
        self._awaiting = Counter[SiteKey]()
        """By site, the units that were just entered, and whose bookings may be yet to come."""
        for site in (fleet.sites[key] for key in sorted(keys)):
            for hire in fleet.hires_at(site):
                end = fleet.earliest_end(hire)
                if fleet.grace_end(hire) > account.clock.now:
                    self._awaiting[site.key] += site.units_on(hire.number, end)
                elif site.spare.at(end) > 0:
                    self._places.setdefault(hire.number, []).append(site)
                    self._under[hire.number] = hire
        super().__init__(account, load, fleet, stock, kept)
        self.to_relieve = 0
        """How many busy hired units the bound wants replaced by idle ones of the tenant's own."""
        self.to_replace: Collection[int] = ()
        """The suppliers whose units the bound wants back, even busy ones."""

    def places(self, hire: Hire) -> Sequence[Site]:
        return self._places[hire.number]

    def spare_at(self, site: Site, hire: Hire) -> int:
        """The hire's units at a site that no due step needs there."""
        end = self._fleet.earliest_end(hire)
        return self._idle_at(site, hire, max(end + 1, self._load.due_end))

    def spare(self, hire: Hire) -> int:
        return sum(self.spare_at(site, hire) for site in self.places(hire))

    def can_go(self, hire: Hire, most: int) -> int:
        end = self._fleet.earliest_end(hire)
        if most <= 0 or ((hire.number, end) in self._kept and not self.is_compulsory):
            return 0
        idle = sum(self._idle_at(site, hire, end + 1) for site in self.places(hire))
        return min(most, idle, self._stock.dispensable(hire.resource, end))

    def hand_back(self, hire: Hire, most: int) -> int:
        """Units that no due step needs at their site go first."""
        end = self._fleet.earliest_end(hire)
        units = left = self.can_go(hire, most)
        places = sorted(self.places(hire), key=lambda site: -site.needed_on(end)[0]) if units else []
        for until in (max(end + 1, self._load.due_end), end + 1):
            for site in places:
                left -= self._collect(site, hire, min(left, self._idle_at(site, hire, until)))
        return units - left

    def hand_back_from(self, site: Site, hire: Hire, most: int) -> int:
        """Release as many of the units that are `spare_at` a site as `can_go`. Returns how many."""
        return self._collect(site, hire, self.can_go(hire, min(most, self.spare_at(site, hire))))

    def reason(self) -> str:
        account = self._account
        fleet = self._fleet
        by_place: dict[tuple[int, SiteKey], list[tuple[Hire, Release]]] = {}
        for hire, release in self.going:
            by_place.setdefault((release.end, site_key(release.site)), []).append((hire, release))
        said = [
            reasons.handing_back(account, fleet, fleet.sites[key], back, self.why_back)
            for (_, key), back in sorted(by_place.items())
        ]
        is_awaiting = any(
            n and fleet.sites[key].spare.at(account.clock.now) > 0 for key, n in self._awaiting.items()
        )
        return sentences(told(said), *self._keeping(), AWAITING_BOOKINGS if is_awaiting else "")

    def _keeping(self) -> Iterable[str]:
        named = Counter[SiteKey]()
        for group in (self.paying, self.dearest_first[len(self.paying) :]):
            hires = []
            idle = Counter[str | None]()
            for hire in group:
                end = self._fleet.earliest_end(hire)
                for site in self.places(hire):
                    spare = site.spare.at(end) - self._awaiting[site.key] - named[site.key]
                    if spare > 0 and (units := min(spare, self._fleet.staying(site, hire.number, end))):
                        named[site.key] += units
                        idle[site.name] += units
                        hires.append(hire)
            if hires:
                yield reasons.keeping(self._account, self._fleet, hires, idle, self.why_kept)

    def _idle_at(self, site: Site, hire: Hire, until: int) -> int:
        end = self._fleet.earliest_end(hire)
        idle = site.idle(end, until) - self._awaiting[site.key]
        return min(idle, self._fleet.staying(site, hire.number, end)) if idle > 0 else 0

    def _collect(self, site: Site, hire: Hire, units: int) -> int:
        """A hire's units at one site go back in one release, even if the policy decides on them in turns."""
        if not units:
            return 0
        index = self._in_going.setdefault((hire.number, site.key), len(self.going))
        if index < len(self.going):
            self.going[index] = hire, self._fleet.enlarge(self.going[index][1], units)
        else:
            end = self._fleet.earliest_end(hire)
            self.going.append((hire, self._fleet.release(hire.number, units, end, site=site.name)))
        return units

    def _under_review(self) -> list[Hire]:
        return [hire for _, hire in sorted(self._under.items())]

    def _entered_lately(self) -> list[Hire]:
        return []  # They are not under review.
