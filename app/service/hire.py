"""The use cases of open-ended hire: what is out, its bills, and the releases that a user makes or voids."""

import re
from collections import defaultdict
from collections.abc import Sequence

from app import answers
from app.contract import render
from app.contract.hire import ReleaseIn, VoidReleaseIn
from app.engine.contracts.decision import Lease, Release
from app.engine.errors import InvalidError
from app.engine.models.hire import corrections, manual_releases
from app.engine.models.hire.fleet import Fleet
from app.engine.models.hire.hires import Hire
from app.engine.time.calendar import FOREVER
from app.engine.time.timeline import Timeline
from app.service import sites
from app.service.errors import AlreadyVoidError, NotFoundError
from app.service.paging import Paging
from app.service.recording import record_settlement
from app.service.transactions.unit_of_work import Reply, Work
from app.store import hire as releases
from app.store import leases, withdrawals
from app.store.hire import ReleaseRow
from app.store.leases import LeaseRow
from app.store.withdrawals import WithdrawalRow

_MAX_LISTED = 1_000


def out(work: Work) -> answers.OnHire:
    """The hires that are out, each with its bill so far, and the releases that are due to be carried out."""
    fleet = _fleet(work)
    catalogue = work.catalogue
    now = work.engine.account.clock.now
    running = [(hire, leaving) for hire in fleet.hires() if (leaving := _leaving(hire, now)) or hire.open]
    due = [row for row in releases.search(work.reader, work.address, ends_after=now - 1) if not row.void]
    account = work.engine.account
    on_hire: answers.OnHire = {
        "clock": render.optional_step(catalogue.calendar, work.engine.clock),
        "currency": catalogue.currency.code,
        "units": account.holdings.total.at(now) - account.own_leases.total.at(now),
        "spend": catalogue.currency.format(fleet.spend()),
        "hires": [_running(work, fleet, hire, leaving) for hire, leaving in running[:_MAX_LISTED]],
        "hand_back": [
            _listed(work, row) for row in sorted(due, key=lambda row: row.release.end)[:_MAX_LISTED]
        ],
    }
    if catalogue.has_sites:
        sites.add_whereabouts(work, on_hire)
    return on_hire


def release(work: Work, id: str, body: ReleaseIn) -> Reply:
    """Hand back units of the lease `id` because the user says so, whatever the policy would do."""

    def act() -> answers.Settlement:
        row = leases.find(work.reader, work.address, id)
        if row is None:
            raise NotFoundError("lease", id)
        if row.void:
            raise AlreadyVoidError(f"the lease {id!r} was voided, so it has nothing to hand back")
        end = None if body.end is None else work.catalogue.calendar.end_of(body.end)
        engine = work.engine
        if row.lease.is_hire and end is not None and end < engine.account.clock.now:
            later = standing_releases(work, row.lease)
            with corrections.as_no_saving(engine):
                outcome = corrections.release_in_the_past(
                    engine, row.lease, body.quantity, end, later, work.promises, body.site
                )
        else:
            outcome = manual_releases.release(engine, row.lease, body.quantity, end, work.promises, body.site)
        return record_settlement(work, body.id, outcome)

    return work.once("release", body.id, body.fingerprint(id), act)


def void_release(work: Work, id: str, body: VoidReleaseIn) -> Reply:
    """Undo the release `id`, because its units stayed out."""

    def act() -> answers.Void:
        row = _find(work, id)
        if row.void:
            raise AlreadyVoidError(f"the release {id!r} was voided by an earlier call")
        (lease,) = leases.search(work.reader, work.address, leases.LeaseQuery(after=row.release.lease - 1), 1)
        work.writes.void_release(row.release.number, work.now_us)
        return {
            **record_settlement(
                work, body.id, manual_releases.void_release(work.engine, lease.lease, row.release)
            ),
            "voided": id,
        }

    return work.once("void_release", body.id, body.fingerprint(id), act)


def void_releases_of(work: Work, lease: Lease) -> None:
    """Void all the releases of a hire that is being voided itself."""
    for release in standing_releases(work, lease):
        _fleet(work).restore(lease, release)
        work.writes.void_release(release.number, work.now_us)


def standing_releases(work: Work, lease: Lease) -> list[Release]:
    """A hire's releases that are not void, oldest first."""
    rows = releases.search(work.reader, work.address, leases=[lease.number])
    return [row.release for row in rows if not row.void]


def list_withdrawals(work: Work, after: str | None, paging: Paging) -> answers.Page[answers.ListedWithdrawal]:
    """A page of what answers have called off, oldest first. `after` is the id of the last one seen."""
    seen = re.fullmatch("wd_([0-9]{1,18})", "wd_0" if after is None else after)
    if seen is None:
        raise InvalidError("is not the id of a withdrawal", "query", "after")
    first = max(int(seen[1]), paging.after)
    rows = withdrawals.search(work.reader, work.address, first, paging.fetch, call_offs_only=True)
    return paging.page(rows, lambda row: row.withdrawal.number, lambda row: listed_withdrawal(work, row))


def listed_withdrawal(work: Work, row: WithdrawalRow) -> answers.ListedWithdrawal:
    calendar = work.catalogue.calendar
    lease = row.withdrawal.lease
    release = row.withdrawal.release
    move = row.withdrawal.move
    return {
        **render.withdrawal(row.withdrawal),
        "resource": render.lease(work.catalogue, lease)["resource"],
        "on": calendar.label(release.end if release else move.on if move else lease.start),
        "recorded_at": render.optional_step(calendar, row.place.clock_step),
    }


def list_releases(work: Work, after: str | None, paging: Paging) -> answers.Page[answers.ListedRelease]:
    """A page of the releases, oldest first. `after` is the id of the last one that the caller has."""
    seen = 0
    if after is not None:
        try:
            seen = _find(work, after).release.number
        except NotFoundError:
            raise InvalidError("is not a release of this portfolio", "query", "after") from None
    rows = releases.search(work.reader, work.address, after=max(seen, paging.after), limit=paging.fetch)
    return paging.page(rows, lambda row: row.release.number, lambda row: _listed(work, row))


def set_reference(work: Work, id: str, reference: str | None) -> answers.ListedRelease:
    row = _find(work, id)
    work.writes.set_release_reference(row.release.number, reference)
    return _listed(work, row._replace(reference=reference))


def get_release(work: Work, id: str) -> answers.ListedRelease:
    return _listed(work, _find(work, id))


def add_facts(work: Work, rows: Sequence[LeaseRow], shown: Sequence[answers.ListedLease]) -> None:
    """Add the releases and the bill so far to each hire among `shown`, the answers for these rows."""
    hires = {row.lease.number: answer for row, answer in zip(rows, shown, strict=False) if row.lease.is_hire}
    for row, answer in zip(rows, shown, strict=False) if work.catalogue.spec.billed_on_return else ():
        answer["withdrawn"] = row.withdrawn
    by_lease = defaultdict[int, list[ReleaseRow]](list)
    for found in releases.search(work.reader, work.address, leases=hires.keys()):
        by_lease[found.release.lease].append(found)
    for number, answer in hires.items():
        fleet = _fleet(work)
        hire = fleet.find(number)
        standing = [row.release for row in by_lease[number] if not row.void]
        bill = sum(release.cost for release in standing) + (fleet.open_bill(hire) if hire else 0)
        answer["releases"] = [_listed(work, row) for row in by_lease[number]]
        answer["out"] = hire.open if hire else 0
        answer["bill"] = work.catalogue.currency.format(bill)
        answer["paid_until"] = _paid_until(work, fleet, hire)
        if sum(r.quantity for r in standing if r.end <= work.engine.account.clock.now) == answer["quantity"]:
            answer["status"] = "expired"


def suppliers_over(work: Work, start: int) -> defaultdict[int, Timeline]:
    """By supplier, the hired units on each step. It is complete only from `start` on."""
    units = defaultdict[int, Timeline](Timeline)
    for hire in _fleet(work).hires():
        units[hire.resource].add(hire.start, FOREVER, hire.open)
    for row in releases.search(work.reader, work.address, ends_after=start):
        if not row.void:
            units[row.resource].add(row.start, row.release.end, row.release.quantity)
    return units


def _fleet(work: Work) -> Fleet:
    return manual_releases.rules_of(work.engine).fleet


def _find(work: Work, id: str) -> ReleaseRow:
    match = re.fullmatch("rl_([1-9][0-9]{0,17})", id)
    row = match and releases.find(work.reader, work.address, int(match[1]))
    if not row:
        raise NotFoundError("release", id)
    return row


def _listed(work: Work, row: ReleaseRow) -> answers.ListedRelease:
    catalogue = work.catalogue
    done = row.release.end <= work.engine.account.clock.now
    return {
        **render.release(catalogue, row.release),
        "resource": catalogue.resources[row.resource].id,
        "status": "void" if row.void else "done" if done else "upcoming",
        "recorded_at": render.optional_step(catalogue.calendar, row.clock_step),
        "reference": row.reference,
        "withdrawn": row.withdrawn,
    }


def _leaving(hire: Hire, now: int) -> dict[int, int]:
    """The released units that are not back yet, by the step on which they go."""
    return {end: units for end, units in hire.leaving.items() if end > now and units}


def _running(work: Work, fleet: Fleet, hire: Hire, leaving: dict[int, int]) -> answers.RunningHire:
    catalogue = work.catalogue
    bill = fleet.tariff_of(hire).bill
    cost = fleet.open_bill(hire) + sum(units * bill(hire.start, end) for end, units in leaving.items())
    return {
        "lease": hire.id,
        "resource": catalogue.resources[hire.resource].id,
        "reference": hire.reference,
        "quantity": hire.open + sum(leaving.values()),
        "start": catalogue.calendar.label(hire.start),
        "bill": catalogue.currency.format(cost),
        "paid_until": _paid_until(work, fleet, hire),
    }


def _paid_until(work: Work, fleet: Fleet, hire: Hire | None) -> str | None:
    return (
        render.optional_step(work.catalogue.calendar, fleet.paid_until(hire)) if hire and hire.open else None
    )
