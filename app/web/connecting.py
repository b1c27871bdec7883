"""The calls with which a booking system sends this portfolio its bookings, and what is out already."""

import json
import shlex
from datetime import datetime, timedelta
from typing import Any

from app.engine.contracts.catalogue import Catalogue


def example_call(address: str, catalogue: Catalogue, now: datetime) -> str:
    """`address` is the portfolio's in the API."""
    calendar = catalogue.calendar
    start, end = (calendar.label(calendar.step_of(now + timedelta(days=days))) for days in (7, 10))
    booking = {"version": 1, "start": start, "end": end, **_what(catalogue)}
    return _curl("PUT", f"{address}/demands/booking-1", booking)


def example_entry(address: str, catalogue: Catalogue, now: datetime) -> str:
    """The call that enters a running hire."""
    calendar = catalogue.calendar
    start = calendar.label(calendar.step_of(now - timedelta(days=10)))
    hire = {"id": "contract-1", "resource": catalogue.resources[0].id, "start": start, "quantity": 1}
    return _curl("POST", f"{address}/hires", hire)


def _curl(method: str, url: str, body: dict[str, Any]) -> str:
    return " \\\n  ".join(
        (
            f"curl -X {method} {shlex.quote(url)}",
            '-H "Authorization: Bearer $LEASEWISE_API_KEY"',
            '-H "Content-Type: application/json"',
            f"-d {shlex.quote(json.dumps(body, ensure_ascii=False))}",
        )
    )


def _what(catalogue: Catalogue) -> dict[str, Any]:
    if catalogue.spec.takes("demand", "item"):
        return {"item": min(catalogue.servers, default="")}
    if not catalogue.spec.has_connection_costs:
        return {"quantity": 1} if catalogue.spec.counts_units else {}
    first = catalogue.resources[0]
    if catalogue.cost_per_km is None or first.location is None:
        return {"connection_costs": {first.id: "0"}}
    return {"location": {"lat": first.location[0], "lon": first.location[1]}}
