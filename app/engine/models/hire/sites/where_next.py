"""Where the next job is likely to be. Whether there will be one is for the pool's forecast to say.

Two plain averages do for that: how often one booking's site differs from the last one's, and how often each
site asks for a unit at short notice.
"""

from math import log

from msgspec import Struct

from app.engine import tuning
from app.engine.contracts.demand import Promise
from app.engine.models.hire.sites.site import Call, Site, SiteKey
from app.engine.models.hire.sites.site_map import SITE_RECORDS
from app.engine.state.account import Account

_KEY = f"{SITE_RECORDS}switches"


class _Switches(Struct):
    """Two counts of bookings, in which the older ones weigh less."""

    last_site: SiteKey | None = None
    followers: float = 0
    """Those that followed another."""
    elsewhere: float = 0
    """Those among them that were for another site."""


def note_booking(account: Account, site: Site, promise: Promise) -> None:
    """Remember a new booking, whose load the site has already."""
    switches = account.memory.edit(_KEY, _Switches)
    if switches.last_site is not None:
        kept = 1 - 1 / tuning.SITE_SWITCH_BOOKINGS
        switches.followers = kept * switches.followers + 1
        switches.elsewhere = kept * switches.elsewhere + (site.key != switches.last_site)
    switches.last_site = site.key

    now = account.clock.now
    if promise.start - now < tuning.SITE_CALL_DAYS * account.calendar.steps_per_day:
        high = site.load.at(promise.start)
        site.calls = [*site.calls[1 - tuning.SITE_CALLS :], Call(now, high - promise.demand.quantity, high)]


def share_elsewhere(account: Account) -> float:
    """The chance that the next booking is for another site than the last. With one site it is 0."""
    switches = account.memory.read(_KEY, _Switches)
    return switches.elsewhere / switches.followers if switches.followers else 0


def call_rate(account: Account, site: Site, level: int) -> float:
    """How many calls a step have lately needed the site's unit of this level, counted from 1."""
    now = account.clock.now
    half_life = tuning.SITE_MEMORY_DAYS * account.calendar.steps_per_day
    calls = sum(0.5 ** ((now - step) / half_life) for step, low, high in site.calls if low < level <= high)
    steps = half_life / log(2)
    if len(site.calls) == tuning.SITE_CALLS:  # Older ones have been forgotten.
        steps *= 1 - 0.5 ** ((now - site.calls[0].step + 1) / half_life)
    return float(calls / steps)
