"""Sends the queued webhook deliveries, and retries those that fail. Every worker runs this.

Each webhook gets its own task, so a receiver that hangs holds up only its own deliveries.
"""

import asyncio
import logging
import random
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import msgspec

from app.engine.errors import InvalidError
from app.service.access.credentials import tenant_id
from app.service.transactions.service import Service
from app.service.unattended.event_writer import decode_event
from app.service.unattended.webhooks import addresses, retrying, sending
from app.service.unattended.webhooks.sending import Outcome
from app.store.database import UnavailableError
from app.store.unattended import deliveries, webhooks
from app.store.unattended.deliveries import DeliveryRow, Queue
from app.store.unattended.webhooks import WebhookRow

# Not `__name__`: a logging configuration may refer to this name.
log = logging.getLogger("app.service.unattended.webhooks.courier")

KEPT_DAYS = 30

_RESOLVE_S = 4
_HOLD_S = _RESOLVE_S + sending.TIMEOUT_S + 1
_TICK_S = 0.5
_TURN_S = 5
_AT_ONCE = 4
_MAX_RECEIVERS = 128  # With `_AT_ONCE` sockets each, within the usual limit of 1,024 open files.
_PRUNE_EVERY_S = 3600
_PRUNED_AT_ONCE = 1_000


class DeliveryWorker:
    """A background thread, with its own event loop, that works off the queue of deliveries."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._stopping = threading.Event()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._loop()), name="webhooks", daemon=True
        )
        # Apart from the database's threads, since a name server may hang too.
        self._resolvers = ThreadPoolExecutor(_MAX_RECEIVERS, "resolver")
        self._store = ThreadPoolExecutor(1, "deliveries")

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Stop the thread. Deliveries that were under way are sent again later."""
        self._stopping.set()
        self._thread.join()
        self._resolvers.shutdown(wait=False, cancel_futures=True)
        self._store.shutdown()

    async def send_next(self, queue: Queue) -> bool:
        """Make one attempt at some of a webhook's deliveries. False if none is due."""
        loop = asyncio.get_running_loop()
        held_until_us = self._service.now_us() + _HOLD_S * 10**6
        webhook, taken = await loop.run_in_executor(self._store, self._take, queue, held_until_us)
        if webhook is None or not taken:
            return False
        outcomes = await self._attempt(webhook, taken)
        await loop.run_in_executor(self._store, self._record, queue, held_until_us, taken, outcomes)
        return True

    def prune(self) -> None:
        """Delete the deliveries that are older than `KEPT_DAYS`."""
        database = self._service.database
        oldest_us = self._service.now_us() - KEPT_DAYS * 86_400 * 10**6
        for queue in deliveries.with_older_than(database, oldest_us):
            removed = _PRUNED_AT_ONCE
            while removed == _PRUNED_AT_ONCE and not self._stopping.is_set():
                with database.transaction() as transaction:
                    removed = deliveries.remove_older_than(transaction, queue, oldest_us, _PRUNED_AT_ONCE)

    async def _loop(self) -> None:
        tasks: dict[Queue, asyncio.Task[None]] = {}
        prune_at = time.monotonic() + _PRUNE_EVERY_S * random.random()
        while not await asyncio.to_thread(self._stopping.wait, _TICK_S):
            tasks = {queue: task for queue, task in tasks.items() if not task.done()}
            with _surviving_errors():
                waiting = await asyncio.to_thread(
                    deliveries.waiting, self._service.database, self._service.now_us()
                )
                idle = [queue for queue in waiting if queue not in tasks]
                for queue in random.sample(idle, min(len(idle), _MAX_RECEIVERS - len(tasks))):
                    tasks[queue] = asyncio.create_task(self._take_a_turn(queue))
                if time.monotonic() > prune_at:
                    prune_at = time.monotonic() + _PRUNE_EVERY_S
                    await asyncio.to_thread(self.prune)

    async def _take_a_turn(self, queue: Queue) -> None:
        ends = time.monotonic() + _TURN_S
        with _surviving_errors():
            while time.monotonic() < ends and await self.send_next(queue):
                pass

    async def _attempt(self, webhook: WebhookRow, taken: Sequence[DeliveryRow]) -> Sequence[Outcome]:
        loop = asyncio.get_running_loop()
        networks = self._service.settings.webhook_networks
        try:
            url = addresses.parse(webhook.url)
            async with asyncio.timeout(_RESOLVE_S):
                found = await loop.run_in_executor(self._resolvers, addresses.allowed, url, networks)
        except (addresses.UnresolvedError, TimeoutError):
            return [Outcome("the receiver's name could not be resolved")] * len(taken)
        except InvalidError as refusal:
            return [Outcome(f"the URL {refusal.detail}")] * len(taken)
        attempts = []
        for stored in taken:
            row = stored._replace(body=msgspec.json.encode(decode_event(stored.body)))
            headers = sending.signed_headers(webhook, row, self._service.now_us())
            attempts.append(sending.attempt(url, found, headers, row.body, self._service.now()))
        return await asyncio.gather(*attempts)

    def _take(self, queue: Queue, held_until_us: int) -> tuple[WebhookRow | None, list[DeliveryRow]]:
        now_us = self._service.now_us()
        with self._service.database.transaction() as transaction:
            if (webhook := webhooks.find_open(transaction, *queue, now_us)) is None:
                return None, []
            return webhook, deliveries.take(transaction, queue, now_us, held_until_us, _AT_ONCE)

    def _record(
        self, queue: Queue, held_until_us: int, taken: Sequence[DeliveryRow], outcomes: Sequence[Outcome]
    ) -> None:
        now_us = self._service.now_us()
        rows = [retrying.delivery_after(*attempt, now_us) for attempt in zip(taken, outcomes, strict=True)]
        with self._service.database.transaction() as transaction:
            if (before := webhooks.lock_health(transaction, *queue)) is None:
                return  # Deleted meanwhile.
            deliveries.record(transaction, queue, held_until_us, rows)
            if (after := retrying.health_after(before, rows, outcomes, now_us)) != before:
                webhooks.set_health(transaction, *queue, after)
        if after.disabled_us != before.disabled_us:
            fields = {"tenant": tenant_id(queue.tenant), "webhook": queue.webhook}
            log.warning("webhook disabled", extra={"fields": fields})


@contextmanager
def _surviving_errors() -> Iterator[None]:
    try:
        with suppress(UnavailableError):
            yield
    except Exception:
        log.exception("webhook courier failed")
