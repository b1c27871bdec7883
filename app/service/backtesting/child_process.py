"""The child process of one backtest: it reads a job on standard input, and prints updates as JSON lines."""

import os
import sys

import msgspec

from app.answers import BacktestResult
from app.contract.definition import Definition
from app.engine.contracts.decision import Lease
from app.engine.contracts.demand import Demand
from app.engine.errors import RefusalError
from app.hindsight.backtest import OPTIMUM_LIMIT_S, run_backtest
from app.hindsight.bookings import BookingEvent

_MAX_MEMORY_BYTES = 3 * 2**30
_NICENESS = 15


class BacktestJob(msgspec.Struct):
    """All the input of one backtest, as it is stored in the queue and sent to the child process."""

    definition: Definition
    demands: list[Demand]
    warnings: list[str]
    """Those from reading the demands, to be passed on in the result."""
    bookings: list[BookingEvent] | None = None
    """How the demands came about, if any changed or has no end."""
    own: list[Lease] = []
    """The tenant's own leases, if they are to count."""


class JobUpdate(msgspec.Struct, omit_defaults=True):
    """A message from the child process: its progress from 0 to 1, and at the end a result or an error."""

    progress: float = 1
    result: BacktestResult | None = None
    error: str | None = None


def _confine(limit_s: float) -> None:
    """Lower the priority, and limit memory and processor time. That also ends a job whose server died."""
    if sys.platform != "win32":
        import resource

        os.nice(_NICENESS)
        resource.setrlimit(resource.RLIMIT_CPU, (round(limit_s) + 5,) * 2)
        if sys.platform == "linux":
            resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY_BYTES,) * 2)


def _send(update: JobUpdate) -> None:
    print(msgspec.json.encode(update).decode(), flush=True)


def main(limit_s: float) -> None:
    _confine(limit_s)
    job = msgspec.json.decode(sys.stdin.buffer.read(), type=BacktestJob)
    try:
        result = run_backtest(
            job.definition.catalogue(),
            job.definition.seed,
            job.demands,
            optimum_limit_s=min(OPTIMUM_LIMIT_S, limit_s / 4),
            progress=lambda _, share: _send(JobUpdate(share)),
            bookings=job.bookings,
            own=job.own,
        )
    except RefusalError as error:
        _send(JobUpdate(error=f"demand {job.demands[error.index or 0].id!r}: {error.detail}"))
    except MemoryError:
        _send(JobUpdate(error="the backtest ran out of memory; try fewer demands"))
    else:
        _send(JobUpdate(result={**result, "warnings": [*job.warnings, *result["warnings"]]}))


if __name__ == "__main__":
    main(float(sys.argv[1]))
