"""Puts the web application together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from importlib.metadata import version

from anyio import to_thread
from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from app.api import openapi, problems
from app.api.gateway import Gateway
from app.api.observation import Observation
from app.api.prefix import PathPrefix
from app.api.routes import (
    analysis,
    demands,
    health,
    hire,
    keys,
    leases,
    moves,
    portfolios,
    statement,
    tenants,
    unattended,
)
from app.engine.errors import RefusalError
from app.service.backtesting.supervisor import BacktestRunner
from app.service.transactions.service import Service
from app.service.unattended.clock import AutoAdvancer
from app.service.unattended.webhooks.delivery_worker import DeliveryWorker
from app.store.database import UnavailableError


def create_api(service: Service) -> FastAPI:
    """The database must have been migrated."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        unattended = () if service.settings.paused else (AutoAdvancer(service), DeliveryWorker(service))
        background = (BacktestRunner(service), *unattended, service.refresher)
        for runner in background:
            runner.start()
        yield
        for runner in background:
            await to_thread.run_sync(runner.stop)
        service.close()

    api = FastAPIOffline(
        title="Leasewise",
        summary="Post a demand, get the leases to buy.",
        version=version("leasewise"),
        redoc_url=None,
        redirect_slashes=False,
        strict_content_type=False,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
        exception_handlers={
            RefusalError: problems.refusal,
            UnavailableError: problems.unavailable,
            HTTPException: problems.no_route,
        },
    )
    api.state.gateway = Gateway(service)
    api.add_middleware(Observation)
    api.add_middleware(PathPrefix, configured=service.settings.root_path)
    of_portfolios = demands, portfolios, hire, moves, statement, leases, analysis, unattended
    for module in (*of_portfolios, keys, tenants, health):
        api.include_router(module.router)
    api.openapi = cache(partial(openapi.complete, api.openapi))  # type: ignore[method-assign]
    return api
