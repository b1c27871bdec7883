"""The hired units that are out or on order, and the bills of those that have gone back."""

from collections.abc import Iterator, Sequence

from msgspec import Struct

from app.engine.contracts.decision import Lease, Release, Withdrawal
from app.engine.models.base import OpenBill
from app.engine.models.hire.hires import Hire, Pickup
from app.engine.models.hire.rate_cards import RateCards
from app.engine.models.hire.tariff import Tariff
from app.engine.state.account import NEVER, Account
from app.engine.time.calendar import FOREVER, Length
from app.engine.time.timeline import Span

_TOTALS = "hire/books"
_HIRES = "hire/out/"
_PAGE_HIRES = 16
_DAY = Length(days=1)


class _Totals(Struct, omit_defaults=True):
    releases: int = 0
    """The number of the latest release."""
    billed: int = 0
    """The bills of all released units."""
    open_by_notice: dict[str, int] = {}
    withdrawals: int = 0
    """The number of the latest withdrawal."""
    has_call_off: bool = False
    has_entries: bool = False
    inherited: int = 0
    moves: int = 0
    """The number of the latest move."""
    transfers: int = 0
    """What all moves have cost."""


_Page = dict[int, Hire]


class Fleet:
    """The portfolio's hires, each with the rate card under which it was ordered.

    It keeps the account's holdings in step, except that an order is counted there before it has a number.
    """

    def __init__(self, account: Account) -> None:
        self._account = account
        self._memory = account.memory
        self._clock = account.clock
        self._cards = RateCards(account)
        self._by_hire: dict[int, Tariff] = {}
        self._paid_until: dict[int, int] = {}
        """By hire. Each holds until the earliest end passes it, and takes many bills to work out."""

    @property
    def billed(self) -> int:
        """The bills of all released units."""
        return self._memory.read(_TOTALS, _Totals).billed

    @property
    def transfers(self) -> int:
        """What all moves have cost. They stay counted if the portfolio gives up its sites."""
        return self._memory.read(_TOTALS, _Totals).transfers

    @property
    def has_had_moves(self) -> bool:
        return self._memory.read(_TOTALS, _Totals).moves > 0

    @property
    def inherited(self) -> int:
        """The least that the hires which the tenant entered could cost, whatever a policy did."""
        return self._memory.read(_TOTALS, _Totals).inherited

    @property
    def has_call_off(self) -> bool:
        """Whether any hire has been ordered under a contract with `call_off`."""
        return self._memory.read(_TOTALS, _Totals).has_call_off

    @property
    def notices(self) -> list[Length]:
        """Those that apply to some unit that has not been released."""
        by_notice = self._memory.read(_TOTALS, _Totals).open_by_notice
        return [Length.parse(notice) for notice, units in by_notice.items() if units]

    def hires(self) -> list[Hire]:
        """Oldest first. Do not change them."""
        pages = (self._memory.read(key, _Page) for key in self._memory.keys(_HIRES))
        return sorted((hire for page in pages for hire in page.values()), key=lambda hire: hire.number)

    def just_entered(self) -> list[Hire]:
        """The hires that the tenant entered less than a day ago, and whose bookings may be yet to come."""
        if not self._memory.read(_TOTALS, _Totals).has_entries:
            return []
        return [hire for hire in self.hires() if hire.open and self.grace_end(hire) > self._clock.now]

    def grace_end(self, hire: Hire) -> int:
        """The end of the day after a hire's entry, if the clock is within it; otherwise NEVER.

        That day counts from the portfolio's clock, and also from the wall clock in case the two differ.
        """
        now = self._clock.now
        if hire.entry is None or now == NEVER:
            return NEVER
        entered = self._clock.first if hire.entry.clock == NEVER else hire.entry.clock
        ends = (self._account.calendar.add(step, _DAY) for step in (entered, hire.entry.today) if step <= now)
        return max((end for end in ends if end > now), default=NEVER)

    def find(self, number: int) -> Hire | None:
        return self._memory.read(_page_key(number), _Page).get(number)

    def tariff(self, resource: int, lease: int) -> Tariff:
        """The contract on the day that this lease was ordered."""
        return self._cards.tariff(resource, lease)

    def tariff_of(self, hire: Hire) -> Tariff:
        if hire.number not in self._by_hire:
            self._by_hire[hire.number] = self.tariff(hire.resource, hire.number)
        return self._by_hire[hire.number]

    def earliest_end(self, hire: Hire) -> int:
        """The first step on which a unit can be back, if notice is given now."""
        return self.tariff_of(hire).earliest_end(hire.start, self._clock.now)

    def paid_until(self, hire: Hire) -> int:
        """The latest end that costs no more than the earliest."""
        end = self.earliest_end(hire)
        if self._paid_until.get(hire.number, hire.start) < end:
            self._paid_until[hire.number] = self.tariff_of(hire).paid_until(hire.start, end)
        return self._paid_until[hire.number]

    def next_charge(self, hire: Hire) -> int:
        """What it costs to keep a unit for one step more than need be."""
        bill = self.tariff_of(hire).bill
        end = self.earliest_end(hire)
        return 0 if end < self.paid_until(hire) else bill(hire.start, end + 1) - bill(hire.start, end)

    def open_bill(self, hire: Hire, until: int | None = None) -> int:
        """The bill of its unreleased units if they went back on this step, or else as early as allowed."""
        end = self.earliest_end(hire) if until is None else until
        return hire.open * self.tariff_of(hire).bill(hire.start, end)

    def open_bills(self, until: int | None = None) -> list[OpenBill]:
        """The `open_bill` of each hire that has unreleased units, oldest first."""
        return [
            OpenBill(hire.number, hire.resource, hire.start, hire.open, self.open_bill(hire, until))
            for hire in self.hires()
            if hire.open
        ]

    def spend(self) -> int:
        """All bills and moves, if everything went back as early as allowed."""
        return self.billed + self.transfers + sum(map(self.open_bill, self.hires()))

    def accrued(self, until: int) -> int:
        """All bills and moves, with what is then still out handed back on a step at or after the clock."""
        total = self.billed + self.transfers
        for hire in self.hires():
            bill = self.tariff_of(hire).bill
            total += hire.open * bill(hire.start, until)
            for end, units in hire.leaving.items():
                total -= units * (bill(hire.start, end) - bill(hire.start, min(end, until)))
        return total

    def add(self, lease: Lease) -> None:
        """Enter a new hire, under its supplier's present rate card."""
        terms = self._cards.note(lease)
        self._open(self._edit(lease), lease.quantity)
        self._memory.edit(_TOTALS, _Totals).has_call_off |= terms.call_off is not None

    def enter(self, lease: Lease) -> None:
        """Enter a hire that no policy has ordered, and count it as held."""
        self.add(lease)
        self._hold(self._edit(lease), Span(lease.start, FOREVER, lease.quantity))
        self._memory.edit(_TOTALS, _Totals).has_entries = True
        self.count_inherited()

    def count_inherited(self) -> None:
        """Bring `inherited` up to date. Call this when the clock has moved."""
        for hire in self.just_entered():
            tariff = self.tariff_of(hire)
            end = tariff.earliest_end(hire.start, self.grace_end(hire))
            if end > hire.least_end:
                more = tariff.bill(hire.start, end) - tariff.bill(hire.start, hire.least_end)
                self._memory.edit(_TOTALS, _Totals).inherited += hire.open * more
                self._memory.edit(_page_key(hire.number), _Page)[hire.number].least_end = end

    def set_reference(self, number: int, reference: str | None) -> None:
        if self.find(number):
            self._memory.edit(_page_key(number), _Page)[number].reference = reference

    def release(
        self, number: int, quantity: int, end: int, *, is_final: bool = False, site: str | None = None
    ) -> Release:
        """Hand back some units of a hire on this step, and bill them. The step may have passed."""
        hire = self._memory.edit(_page_key(number), _Page)[number]
        totals = self._memory.edit(_TOTALS, _Totals)
        totals.releases += 1
        pickup = Pickup(totals.releases, end, quantity, is_final, site)
        if end >= self._clock.now:
            hire.pickups.append(pickup)
        self._close(hire, quantity, end)
        return self.released(hire, pickup)

    def enlarge(self, release: Release, quantity: int) -> Release:
        """Add more units to a release that is in no answer yet. Its step must not have passed."""
        hire = self._memory.edit(_page_key(release.lease), _Page)[release.lease]
        pickup = next(pickup for pickup in hire.pickups if pickup.release == release.number)
        pickup.units += quantity
        self._close(hire, quantity, release.end)
        return self.released(hire, pickup)

    def release_by_user(
        self, number: int, quantity: int, end: int, site: str | None, replaced: Sequence[Release] = ()
    ) -> list[Release]:
        """The user hands back these units, perhaps in place of the `replaced` releases.

        A `site` says where they stand. Here that is only a label, so one release does for all.
        """
        return [self.release(number, quantity, end, is_final=True)]

    def open_at(self, hire: Hire, site: str | None, end: int) -> int:
        """The units that the user could release from this site on a step, or with none from anywhere."""
        return hire.open

    def is_from(self, release: Release, site: str | None) -> bool:
        """Whether a release collects from this site, if one is given."""
        return True

    def released(self, hire: Hire, pickup: Pickup) -> Release:
        """The release of these units, with its bill."""
        cost = pickup.units * self.tariff_of(hire).bill(hire.start, pickup.end)
        given_id = hire.entry.id if hire.entry else None
        return Release(
            pickup.release, hire.number, pickup.units, pickup.end, cost, given_id, hire.reference, pickup.site
        )

    def withdraw(self, lease: Lease, release: Release | None = None, *, is_correction: bool) -> Withdrawal:
        """Take the units of `release` out of it, or with none, the units of `lease` out of their order."""
        if release:
            self.restore(lease, release)
        else:
            self.remove(lease)
        part = lease.of(release.quantity) if release else lease
        return Withdrawal(self.new_withdrawal_number(), part, release, is_correction)

    def new_withdrawal_number(self) -> int:
        totals = self._memory.edit(_TOTALS, _Totals)
        totals.withdrawals += 1
        return totals.withdrawals

    def new_move_number(self) -> int:
        totals = self._memory.edit(_TOTALS, _Totals)
        totals.moves += 1
        return totals.moves

    def pay_for_moves(self, cost: int) -> None:
        """A negative cost is that of moves which do not happen after all."""
        self._memory.edit(_TOTALS, _Totals).transfers += cost

    def restore(self, lease: Lease, release: Release) -> None:
        """Undo a release or a part of it, because the units stay."""
        hire = self._edit(lease)
        self._memory.edit(_TOTALS, _Totals).billed -= release.cost
        if release.end in hire.leaving:
            hire.leaving[release.end] -= release.quantity
        for pickup in hire.pickups:
            pickup.units -= release.quantity if pickup.release == release.number else 0
        hire.pickups = [pickup for pickup in hire.pickups if pickup.units]
        self._open(hire, release.quantity)
        self._hold(hire, Span(release.end, FOREVER, release.quantity))

    def remove(self, lease: Lease) -> None:
        """These units of a hire are void. Restore their releases first, so that their bills go too."""
        hire = self._edit(lease)
        units = min(lease.quantity, hire.open)
        self._hold(hire, Span(hire.start, FOREVER, -units))
        self._open(hire, -units)
        if hire.entry:
            least = self.tariff_of(hire).bill(hire.start, hire.least_end)
            self._memory.edit(_TOTALS, _Totals).inherited -= units * least
        if not (hire.open or any(hire.leaving.values())):
            self._drop(hire)

    def tidy(self) -> Iterator[Hire]:
        """Forget the hires that are all back, and yield those with units to release, oldest first.

        One that goes back on this step is kept, since this very call may have released it.
        """
        for hire in self.hires():
            if any(end < self._clock.now for end in hire.leaving):
                self._memory.edit(_page_key(hire.number), _Page)
                hire.leaving = {end: units for end, units in hire.leaving.items() if end >= self._clock.now}
                hire.pickups = [pickup for pickup in hire.pickups if pickup.end >= self._clock.now]
            if hire.open:
                yield hire
            elif not hire.leaving:
                self._drop(hire)

    def _edit(self, lease: Lease) -> Hire:
        page = self._memory.edit(_page_key(lease.number), _Page)
        new = Hire(lease.number, lease.resource, lease.start, 0, reference=lease.reference, entry=lease.entry)
        new.site = lease.site
        return page.setdefault(lease.number, new)

    def _drop(self, hire: Hire) -> None:
        page = self._memory.edit(_page_key(hire.number), _Page)
        del page[hire.number]
        self._by_hire.pop(hire.number, None)
        self._paid_until.pop(hire.number, None)
        if not page:
            self._memory.drop(_page_key(hire.number))

    def _close(self, hire: Hire, units: int, end: int) -> None:
        """Bill these units, and stop holding them."""
        self._memory.edit(_TOTALS, _Totals).billed += units * self.tariff_of(hire).bill(hire.start, end)
        if end >= self._clock.now:
            hire.leaving[end] = hire.leaving.get(end, 0) + units
        self._open(hire, -units)
        self._hold(hire, Span(end, FOREVER, -units))

    def _open(self, hire: Hire, units: int) -> None:
        by_notice = self._memory.edit(_TOTALS, _Totals).open_by_notice
        notice = self.tariff_of(hire).terms.notice
        by_notice[notice] = by_notice.get(notice, 0) + units
        hire.open += units

    def _hold(self, hire: Hire, span: Span) -> None:
        self._account.holdings.add(hire.resource, span, self._clock.now)


def _page_key(number: int) -> str:
    return f"{_HIRES}{number // _PAGE_HIRES}"
