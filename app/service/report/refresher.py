"""Keeps the stored projections of busy portfolios up to date, so that no report has much left to apply.

Simulating the baselines costs a good part of what deciding does, so it runs in a child process, which starts
when there is work and ends when there is none. Only the speed of reports depends on it.
"""

import logging
import subprocess
import threading
from contextlib import suppress

import msgspec

from app.processes import start_child
from app.service.report.series import FORMAT
from app.store import totals
from app.store.database import Database, UnavailableError
from app.store.portfolios import Address, PortfolioRow

# Not `__name__`: a logging configuration may refer to this name.
log = logging.getLogger("app.service.report.keeper")

_FIRST_ENTRIES = 1_000
"""With fewer bookings and changes, a report applies them all in less time than a process takes to start."""
_ENTRIES_PER_UPDATE = 250
_PAUSE_S = 0.2
_IDLE_S = 30


class Refresher:
    """A background thread that hands each portfolio whose projection lags to the child process."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._behind: dict[Address, None] = {}
        self._wanted = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._loop, name="refresher", daemon=True)
        self._child: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._wanted.set()
        while self._thread.is_alive():
            if child := self._child:
                child.kill()
            self._thread.join(0.05)

    def notice(self, before: PortfolioRow, last_entry: int) -> None:
        """Hear that a commit took a portfolio from the row `before` to the entry `last_entry`."""
        crossed = before.last_demand // _ENTRIES_PER_UPDATE < last_entry // _ENTRIES_PER_UPDATE
        if crossed and last_entry >= _FIRST_ENTRIES:
            self._behind[before.address] = None
            self._wanted.set()

    def _loop(self) -> None:
        # Portfolios from before an upgrade, or from a worker that was killed.
        with suppress(UnavailableError):
            self._behind |= dict.fromkeys(totals.lagging(self._database, FORMAT, _FIRST_ENTRIES))
        while not self._stopping.is_set():
            self._wanted.clear()
            try:
                for address in list(self._behind):
                    del self._behind[address]
                    self._update(address)
            except OSError:
                self._end_child()
                if not self._stopping.is_set():
                    log.exception("bookkeeper failed")
            self._stopping.wait(_PAUSE_S)
            if not self._stopping.is_set() and not self._wanted.wait(_IDLE_S):
                self._end_child()
        self._end_child()

    def _update(self, address: Address) -> None:
        if self._child is None:
            self._child = start_child(
                "app.service.report.refresher_process", buffered=False, uses_database=True
            )
        assert self._child.stdin is not None
        assert self._child.stdout is not None
        url = self._database.url.render_as_string(hide_password=False)
        self._child.stdin.write(msgspec.json.encode((url, self._database.timeout_s, address)) + b"\n")
        answer = self._child.stdout.readline()
        if not answer:
            raise ChildProcessError("the bookkeeper's process has ended")
        if failure := msgspec.json.decode(answer):
            log.error("totals not updated", extra={"fields": {**address._asdict(), "cause": failure}})

    def _end_child(self) -> None:
        child = self._child
        self._child = None
        if child:
            with child:
                child.kill()
