"""The call with which a booking system sends this portfolio its bookings."""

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
    return " \\\n  ".join(
        (
            f"curl -X PUT {shlex.quote(f'{address}/demands/booking-1')}",
            '-H "Authorization: Bearer $LEASEWISE_API_KEY"',
            '-H "Content-Type: application/json"',
            f"-d {shlex.quote(json.dumps(booking, ensure_ascii=False))}",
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
