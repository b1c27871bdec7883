"""The built-in clock, which advances each `auto_advance` portfolio at the start of every step.

Such a portfolio has an *alarm*: a row with the time of its next advance. An advance sets the next alarm in
its own commit, so each step is advanced once, although every worker tries. A worker holds the alarms that it
is working on only to spare the others the effort, and the hold runs out if that worker is killed.
"""

import logging
import threading
from contextlib import suppress

from app.contract.demands import AdvanceIn
from app.service import deciding
from app.service.access.credentials import tenant_id
from app.service.transactions.service import Service
from app.service.transactions.unit_of_work import Work, microseconds
from app.store.database import UnavailableError
from app.store.unattended import alarms
from app.store.unattended.alarms import Alarm

log = logging.getLogger(__name__)

HOLD_S = 5
MAX_REST_S = 300
"""The longest wait before a failed advance is tried again."""
_TICK_S = 1
_AT_ONCE = 20
_THREADS = 4  # They share commits, and a slow portfolio stops only one. More would crowd out requests.


class AutoAdvancer:
    """Background threads that advance the portfolios whose alarm is due."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(target=self._loop, name="clock", daemon=True) for _ in range(_THREADS)
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    def run_next(self) -> bool:
        """Advance some of the portfolios that are due. False if there are none."""
        held_until_us = (now_us := self._service.now_us()) + HOLD_S * 10**6
        taken = alarms.take(self._service.database, now_us, held_until_us, _AT_ONCE)
        for alarm in taken:
            if self._stopping.is_set() or self._service.now_us() > held_until_us:
                break
            try:
                self._service.run_unattended(alarm.address, _advance)
            except Exception as error:
                self._back_off(alarm, error)
        return bool(taken)

    def _loop(self) -> None:
        while not self._stopping.wait(_TICK_S):
            try:
                while not self._stopping.is_set() and self.run_next():
                    pass
            except UnavailableError:
                continue
            except Exception:
                log.exception("clock failed")

    def _back_off(self, alarm: Alarm, error: Exception) -> None:
        """Put off a failed advance, with exponential backoff unless the database was unavailable."""
        rest_s = min(MAX_REST_S, HOLD_S * 2 ** min(alarm.failures, 10))
        if isinstance(error, UnavailableError):
            rest_s = HOLD_S
        else:
            fields = {"tenant": tenant_id(alarm.address.tenant), "portfolio_number": alarm.address.portfolio}
            log.error("advance failed", exc_info=error, extra={"fields": fields})
        with suppress(UnavailableError), self._service.database.transaction() as transaction:
            alarms.rest(transaction, alarm, self._service.now_us() + rest_s * 10**6)


def lag_s(service: Service) -> float:
    """The seconds by which the most overdue advance is late; 0 if none is."""
    earliest_us = alarms.earliest_us(service.database)
    return 0 if earliest_us is None else max(0, service.now_us() - earliest_us) / 10**6


def _advance(work: Work) -> None:
    due_us = alarms.due_us(work.reader, work.address)
    if due_us is None or due_us > work.now_us:
        return
    work.events.unattended = True
    # The version is random, so this id cannot clash with one of the user's.
    deciding.advance(work, AdvanceIn(id=f"clock-{work.row.version:x}"))
    calendar = work.catalogue.calendar
    next_step_us = microseconds(calendar.begin(calendar.step_of(work.now) + 1))
    work.writes.set_alarm(max(next_step_us, work.now_us + _TICK_S * 10**6))
