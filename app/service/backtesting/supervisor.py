"""Runs queued backtests, one at a time for each worker, in a child process that requests never wait for.

A running job has a heartbeat in the database. If that stops, because its server was killed, any worker
starts the job again.
"""

import logging
import threading
import time
from contextlib import suppress
from tempfile import TemporaryFile
from typing import Any

import msgspec

from app.processes import start_child
from app.service.backtesting.child_process import JobUpdate
from app.service.transactions.service import Service
from app.store import backtests
from app.store.backtests import Claim
from app.store.database import UnavailableError

log = logging.getLogger(__name__)

MAX_ATTEMPTS = 3
SILENCE_S = 10
"""A running job with no heartbeat for this long counts as abandoned."""
_TICK_S = 0.5


class _Child:
    """A running child process, and the latest update that it has sent."""

    def __init__(self, job: bytes, limit_s: float) -> None:
        self.latest = JobUpdate(0)
        with TemporaryFile() as source:
            source.write(job)
            source.seek(0)
            self._process = start_child(
                "app.service.backtesting.child_process",
                str(limit_s),
                stdin=source,
                variables={"PYTHONUTF8": "1"},  # It prints JSON, which is UTF-8 in every locale.
            )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def ends_within(self, seconds: float) -> bool:
        self._listener.join(seconds)
        return not self._listener.is_alive()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._listener.join()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                with suppress(msgspec.DecodeError):  # A line cut off by a kill.
                    self.latest = msgspec.json.decode(line, type=JobUpdate)


class BacktestRunner:
    """A background thread that claims queued backtests, runs each, and stores its progress and result."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._loop, name="backtests", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Stop the thread. A running job goes back into the queue."""
        self._stopping.set()
        self._thread.join()

    def run_next(self) -> bool:
        """Run one waiting job to its end. False if there is none."""
        database = self._service.database
        now_us = self._service.now_us()
        claim = backtests.next_waiting(database, now_us - SILENCE_S * 1_000_000)
        if claim is None:
            return False
        with database.transaction() as transaction:
            taken = backtests.take(transaction, claim, now_us)
        if taken and claim.attempt > MAX_ATTEMPTS:
            self._finish(
                claim, JobUpdate(error=f"the backtest was interrupted {MAX_ATTEMPTS} times; start it again")
            )
        elif taken:
            self._supervise(claim)
        return True

    def _loop(self) -> None:
        while not self._stopping.wait(_TICK_S):
            try:
                self.run_next()
            except UnavailableError:
                continue
            except Exception:
                log.exception("backtest runner failed")

    def _supervise(self, claim: Claim) -> None:
        limit_s = self._service.settings.backtest_limit_s
        child = _Child(claim.job, limit_s)
        deadline = time.monotonic() + limit_s
        try:
            while not child.ends_within(_TICK_S):
                if self._stopping.is_set():
                    self._record(claim, status="queued", progress=0)
                    return
                if time.monotonic() > deadline:
                    too_long = f"the backtest took more than {limit_s:g} s; try `leasewise backtest`"
                    self._finish(claim, JobUpdate(error=too_long))
                    return
                with suppress(UnavailableError):
                    if not self._record(claim, progress=child.latest.progress):
                        return  # Its portfolio is gone, or another worker has the job now.
        finally:
            child.close()
        ended = child.latest.result is not None or child.latest.error is not None
        self._finish(claim, child.latest if ended else JobUpdate(error="the backtest stopped unexpectedly"))

    def _finish(self, claim: Claim, update: JobUpdate) -> None:
        result = None if update.result is None else msgspec.json.encode(update.result)
        status = "failed" if result is None else "done"
        self._record(claim, status=status, progress=1, result=result, error=update.error, job=None)

    def _record(self, claim: Claim, **values: Any) -> bool:
        with self._service.database.transaction() as transaction:
            return backtests.record(transaction, claim, heartbeat_us=self._service.now_us(), **values)
