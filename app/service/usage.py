"""What a booking has used under its earlier versions, and what each change does to its connection cost.

A *job* is a booking's use of its resources from one start on. It pays to connect once, even if a late
extension takes it up again after a pause. A booking that is moved to a new start begins another job.

A promise shows only its own steps. So after a pause, a move or a cancellation, the last job that was served
has to be found by replaying the booking's changes.
"""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import Struct

from app.engine.contracts.demand import Promise
from app.service.transactions.unit_of_work import Work
from app.store import changes
from app.store.changes import Change


class Job(Struct, frozen=True, array_like=True):
    """A job of which at least one step has been served."""

    used_until: int
    connection_cost: int
    resumed: bool = False
    """The booking's present promise takes it up again."""


class Connection(NamedTuple):
    """What a change does to connection costs, in micros."""

    refund: int
    """For the old promise, if none of it was served."""
    charge: int
    """For the new promise. If that goes on with a job, only the difference to what the job has paid."""
    goes_on: bool = False

    @property
    def net(self) -> int:
        return self.charge - self.refund


def last_job(earlier: Job | None, promise: Promise | None, clock: int) -> Job | None:
    """The last job that was served before the clock: that of the promise, or else the earlier one."""
    if promise and promise.has_begun(clock):
        return Job(min(promise.end, clock), promise.connection_cost)
    return earlier


def connection(
    job: Job | None, before: Promise | None, after: Promise | None, clock: int, *, goes_on: bool
) -> Connection:
    """The effect of replacing `before` by `after`, for a booking whose last job is `job`."""
    refund = 0
    if before and clock <= before.start < before.end:
        refund = before.connection_cost - (job.connection_cost if job and job.resumed else 0)
    if after is None or after.end <= clock:
        return Connection(refund, 0)
    if job and goes_on:
        return Connection(refund, after.connection_cost - job.connection_cost, goes_on=True)
    return Connection(refund, after.connection_cost)


def replay(jobs: dict[str, Job], change: Change) -> Connection:
    """The effect of a stored change. `jobs` has the earlier jobs by booking, and is kept current.

    The amount is worked out again, since earlier releases stored a refund for jobs that had been served.
    """
    id, cause, before, after, stored, clock, _ = change
    if cause == "reassign":
        return Connection(0, stored)
    job = last_job(jobs.pop(id, None), before, clock)
    effect = connection(job, before, after, clock, goes_on=after is not None and after.start <= clock)
    if after and after.start == clock and effect.net != stored:
        # A resumed job and a new one both start at the clock. Only the stored amount tells them apart.
        effect = connection(job, before, after, clock, goes_on=False)
    if job and not (after and after.has_begun(clock)):
        jobs[id] = Job(job.used_until, job.connection_cost, resumed=effect.goes_on)
    return effect


def earlier_jobs(work: Work, ids: Sequence[str]) -> dict[str, Job]:
    """The last job of each of these bookings that has one which its present promise does not show."""
    jobs: dict[str, Job] = {}
    for change in changes.of_bookings(work.reader, work.address, ids):
        replay(jobs, change)
    return jobs


def stored_last_job(work: Work, id: str, promise: Promise | None, clock: int) -> Job | None:
    """The last job of a stored booking. `promise` is its present one, or None if it is cancelled."""
    return last_job(None, promise, clock) or earlier_jobs(work, [id]).get(id)
