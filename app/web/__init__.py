"""The dashboard: server-rendered pages on the same service."""

from fastapi import FastAPI
from starlette.exceptions import HTTPException
from starlette.staticfiles import StaticFiles

from app.web import errors, pages
from app.web.routes import backtests, files, home, portfolio, quotes, records, settings, setup

ROUTERS = (
    home.public,
    *(part.router for part in (home, portfolio, records, quotes, backtests, files, settings, setup)),
)


def add_dashboard(app: FastAPI) -> None:
    """Its routes come after the API's, and it adds no middleware, so the API pays nothing for it."""
    for router in ROUTERS:
        app.include_router(router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=pages.STATIC))
    app.add_exception_handler(HTTPException, errors.no_route)
