"""What each worker process serves. Only workers import this, so other commands start quickly."""

import gc
import sys

from fastapi import FastAPI

from app.api.application import create_api
from app.logs import skip_unused_log_details
from app.service.transactions.service import Service
from app.settings import Settings
from app.web import add_dashboard

_THREAD_SWITCH_S = 0.001  # With Python's 5 ms, one long decision would slow every other request's turn.
_ALLOCATIONS_PER_COLLECTION = 20_000  # With Python's 700, a batch is walked many times as it is built.


def create_app() -> FastAPI:
    sys.setswitchinterval(_THREAD_SWITCH_S)
    skip_unused_log_details()
    app = create_api(Service(Settings()))
    add_dashboard(app)
    for route in app.routes:  # FastAPI builds routes at their first match, which a request would wait for.
        route.matches({"type": "http", "method": "GET", "path": "/-", "headers": []})
    gc.freeze()  # What start-up made stays for good, so collections need not walk it during requests.
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    return app


def create_demo_app() -> FastAPI:
    app = create_app()
    app.state.banner = (
        "Demo: all demand, prices and places are generated. Nothing is kept when the server stops."
    )
    return app
