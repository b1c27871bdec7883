"""Ends a hire and orders another for the same site, where what is booked there pays for that."""

from msgspec.structs import replace

from app.engine.limits import MAX_DURATION_STEPS
from app.engine.models.hire.hires import Hire
from app.engine.models.hire.rehiring import Rehiring
from app.engine.models.hire.sites.fleet import SiteFleet
from app.engine.models.hire.sites.site import Site
from app.engine.models.hire.stock import Stock
from app.engine.state.account import Account
from app.engine.state.load import Load
from app.engine.time.timeline import Span


class SiteStock(Stock):
    """The suppliers' stock, with the spare units of one site in place of the pool's."""

    def __init__(self, account: Account, load: Load, pool: Stock, site: Site) -> None:
        super().__init__(account, load)
        self.tariffs = pool.tariffs
        self._site = site

    def spare(self, start: int, end: int) -> list[Span]:
        return self._site.spare.spans(start, end)

    def spare_to_price(self, start: int, step: int) -> list[Span]:
        site = self._site
        foreseen = site.foreseen(step, self._load.foreseen_steps)
        held = site.held()
        needs = foreseen.spans(start, step + MAX_DURATION_STEPS)
        return [span for first, last, need in needs for span in held.spans(first, last, -need)]


class SiteRehiring(Rehiring):
    """Plans for the units that are due to stay at one site."""

    _fleet: SiteFleet

    def __init__(
        self, account: Account, load: Load, fleet: SiteFleet, stock: Stock, site: Site, *, bridges_gaps: bool
    ) -> None:
        super().__init__(
            account, load, fleet, SiteStock(account, load, stock, site), bridges_gaps=bridges_gaps
        )
        self._site = site

    def _awaits_bookings(self) -> bool:
        now = self._account.clock.now
        return any(self._fleet.grace_end(hire) > now for hire in self._fleet.hires_at(self._site))

    def _open_hires(self) -> list[Hire]:
        fleet = self._fleet
        site = self._site
        staying = (
            (hire, fleet.staying(site, hire.number, fleet.earliest_end(hire)))
            for hire in fleet.hires_at(site)
        )
        return [replace(hire, open=units) for hire, units in staying if units]
