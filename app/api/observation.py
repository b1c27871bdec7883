"""Gives each request an id, a log line and its share of the metrics, and turns a crash into a problem."""

import logging
import os
import re
import time
from functools import cache
from types import SimpleNamespace

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest, multiprocess
from prometheus_client.core import GaugeMetricFamily
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.problems import problem
from app.logs import request_id
from app.service.access.credentials import tenant_id
from app.service.transactions.service import Service
from app.service.unattended import clock
from app.service.unattended.webhooks import managing
from app.settings import METRICS_FOLDER
from app.store.database import UnavailableError

log = logging.getLogger("app.access")

# Labels hold route templates only, never anything that a caller chose.
_REQUESTS = Counter("leasewise_requests", "Requests answered.", ["method", "route", "status"])
_SECONDS = Histogram(
    "leasewise_request_seconds",
    "Time to answer.",
    ["route"],
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5),
)
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
_CLIENT_LEFT = 499
# No underscore, so a tenant's key pasted here by mistake is not logged.
_given_id = re.compile(rb"[A-Za-z0-9-]{1,64}").fullmatch


def metrics() -> bytes:
    if METRICS_FOLDER not in os.environ:
        return generate_latest(REGISTRY)
    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)


def backlog(service: Service) -> bytes:
    """Read from the database, and so the same on every worker. Left out while that is down."""
    try:
        lag_s = clock.lag_s(service)
        pending, failed = (managing.count_deliveries(service, status) for status in ("pending", "failed"))
        disabled = managing.count_disabled(service)
    except UnavailableError:
        return b""
    gauges = [
        GaugeMetricFamily("leasewise_clock_lag_seconds", "The longest wait for an advance.", lag_s),
        GaugeMetricFamily("leasewise_undelivered_events", "Deliveries that are still being tried.", pending),
        GaugeMetricFamily("leasewise_failed_deliveries", "Deliveries that were given up.", failed),
        GaugeMetricFamily("leasewise_disabled_webhooks", "Webhooks that were switched off.", disabled),
    ]
    return generate_latest(SimpleNamespace(collect=lambda: gauges))


class Observation:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began = time.perf_counter()
        status = None
        given = next((value for name, value in scope["headers"] if name == b"x-request-id"), b"")
        id = given if _given_id(given) else os.urandom(8).hex().encode()
        request_id.set(id.decode())

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", id)]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except ClientDisconnect:
            pass
        except Exception:
            log.exception("request failed")
            if status is not None:
                raise
            detail = f"something went wrong on our side; the log has it under the request id {id.decode()}"
            await problem("internal_error", detail)(scope, receive, send_with_id)
        finally:
            _record(scope, status or _CLIENT_LEFT, time.perf_counter() - began)
        return None


@cache
def _series(method: str, route: str, status: int) -> tuple[Counter, Histogram]:
    return _REQUESTS.labels(method, route, status), _SECONDS.labels(route)


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path_format", "other")
    method = scope["method"] if scope["method"] in _METHODS else "other"
    requests, durations = _series(method, route, status)
    requests.inc()
    durations.observe(seconds)
    fields = {"method": method, "route": route, "status": status, "ms": round(seconds * 1000, 2)}
    if caller := scope.get("caller"):
        fields["tenant"] = tenant_id(caller.tenant)
    log.info("request", extra={"fields": fields})
