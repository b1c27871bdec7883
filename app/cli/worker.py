"""What each worker process serves. Only workers import this, so other commands start quickly."""

import gc
import sys

from fastapi import FastAPI

from app.api.application import create_api
from app.service.core import Service
from app.settings import Settings
from app.web import add_dashboard

_THREAD_SWITCH_S = 0.001  # With Python's 5 ms, one long decision would slow every other request's turn.


def create_app() -> FastAPI:
    sys.setswitchinterval(_THREAD_SWITCH_S)
    app = create_api(Service(Settings()))
    add_dashboard(app)
    gc.freeze()  # What start-up made stays for good, so collections need not walk it during requests.
    return app


def create_demo_app() -> FastAPI:
    app = create_app()
    app.state.banner = (
        "Demo: all demand, prices and places are generated. Nothing is kept when the server stops."
    )
    return app
