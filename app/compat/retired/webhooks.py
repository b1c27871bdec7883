"""The sending of a webhook in its released form, which told only what went wrong."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import httpx

from app.service.unattended.webhooks.addresses import IpAddress
from app.service.unattended.webhooks.sending import attempt


async def post(
    url: httpx.URL, addresses: Sequence[IpAddress], headers: Mapping[str, str], body: bytes
) -> str | None:
    return (await attempt(url, addresses, headers, body, datetime.now(UTC))).error
