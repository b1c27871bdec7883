"""Carries requests from the event loop to the service, whose calls block."""

import asyncio
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial
from typing import Concatenate, ParamSpec, TypeVar
from weakref import WeakValueDictionary

from anyio import to_thread

from app import answers
from app.contract.uploads import Source
from app.service.access.credentials import Caller
from app.service.backtesting import queue as backtests
from app.service.report.read_model import ReadModel, ReadModelLoader
from app.service.transactions.service import Service
from app.service.transactions.unit_of_work import Snapshot, Work
from app.service.unattended.webhooks import managing
from app.store.database import UnavailableError
from app.store.writes import StaleError

P = ParamSpec("P")
T = TypeVar("T")

MAX_WAIT_S = 10


class Gateway:
    def __init__(self, service: Service) -> None:
        self.service = service
        self._read_models = ReadModelLoader(service.database)
        self._lines: WeakValueDictionary[Hashable, _Line] = WeakValueDictionary()

    async def call(
        self, function: Callable[Concatenate[Service, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        return await to_thread.run_sync(partial(function, self.service, *args, **kwargs))

    async def run(
        self, caller: Caller, portfolio_id: str, use_case: Callable[[Work], T], demand_id: str = ""
    ) -> T:
        async with self._line("work", caller.tenant, portfolio_id):
            return await self.call(Service.run, caller, portfolio_id, use_case, demand_id)

    async def decide(
        self, caller: Caller, portfolio_id: str, use_case: Callable[[Work], T], demand_id: str
    ) -> T:
        """Like `run`, for a use case that stores this one demand if it is new."""
        async with self._line("work", caller.tenant, portfolio_id):
            with suppress(StaleError):
                return await self.service.run_from_cache(caller, portfolio_id, use_case)
            return await self.call(Service.run, caller, portfolio_id, use_case, demand_id)

    async def ledger(self, caller: Caller, portfolio_id: str) -> ReadModel:
        """In a line of its own, so that a long report does not hold up the portfolio's decisions."""
        snapshot = await self.run(caller, portfolio_id, Snapshot.of)
        async with self._line("ledger", snapshot.row.address):
            return await to_thread.run_sync(self._read_models.of, snapshot)

    async def start_backtest(
        self, caller: Caller, portfolio_id: str, source: Source | None, *, own: bool = False
    ) -> answers.Backtest:
        return (await self.start_backtest_once(caller, portfolio_id, source, None, own=own)).backtest

    async def start_backtest_once(
        self, caller: Caller, portfolio_id: str, source: Source | None, id: str | None, *, own: bool = False
    ) -> backtests.Started:
        snapshot = await self.run(caller, portfolio_id, Snapshot.of)
        async with self._line("backtest", caller.tenant):
            return await self.call(backtests.start_once, snapshot, source, id, own=own)

    async def create_webhook(self, tenant: int, url: str) -> answers.NewWebhook:
        """One at a time for a tenant, whose name server may be slow."""
        async with self._line("webhook", tenant):
            return await self.call(managing.create, tenant, url)

    def _line(self, *name: Hashable) -> "_Line":
        line = self._lines.get(name)
        if line is None:
            line = self._lines[name] = _Line()
        return line


class _Line(asyncio.Lock):
    """One at a time. Waiting takes no thread, so a slow portfolio cannot use them up."""

    async def __aenter__(self) -> None:
        if not self.locked():
            await self.acquire()
            return
        try:
            async with asyncio.timeout(MAX_WAIT_S):
                await self.acquire()
        except TimeoutError:
            raise UnavailableError("too many requests are waiting for this portfolio") from None
