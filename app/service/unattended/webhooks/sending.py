"""Signs and posts one delivery. Of the receiver's answer, only the status and `Retry-After` are read."""

import asyncio
import ssl
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from typing import NamedTuple

import httpx

from app.client.webhooks import signature
from app.service.unattended.webhooks.addresses import IpAddress
from app.store.unattended.deliveries import DeliveryRow
from app.store.unattended.webhooks import WebhookRow

TIMEOUT_S = 15
OLD_SECRET_S = 24 * 3600
"""How long after a rotation the old secret signs too."""

_CONNECT_S = 4
# By OpenSSL's codes X509_V_ERR_*.
_CERTIFICATE_FAULTS = {
    **dict.fromkeys((2, 18, 19, 20, 21), "is not from an authority that this server trusts"),
    9: "is not valid yet",
    10: "has expired",
    **dict.fromkeys((62, 64), "is not valid for its name"),
}


class Outcome(NamedTuple):
    """Of one attempt."""

    error: str | None
    """What went wrong; None if the event was delivered."""
    status: int | None = None
    retry_after_s: float | None = None


def signed_headers(webhook: WebhookRow, delivery: DeliveryRow, now_us: int) -> dict[str, str]:
    """A delivery's headers, with a Standard Webhooks signature for each secret that is in force."""
    secrets = [webhook.secret]
    timestamp = str(now_us // 10**6)
    if webhook.old_secret and now_us < (webhook.rotated_us or 0) + OLD_SECRET_S * 10**6:
        secrets.append(webhook.old_secret)
    return {
        "content-type": "application/json",
        "user-agent": "Leasewise",
        "webhook-id": delivery.event,
        "webhook-timestamp": timestamp,
        "webhook-signature": " ".join(
            signature(s, delivery.event, timestamp, delivery.body) for s in secrets
        ),
    }


async def attempt(
    url: httpx.URL, addresses: Sequence[IpAddress], headers: Mapping[str, str], body: bytes, now: datetime
) -> Outcome:
    """Post to the first address that accepts a connection."""
    try:
        async with asyncio.timeout(TIMEOUT_S):
            response = await _response(url, addresses, headers, body)
    except (TimeoutError, httpx.TimeoutException):
        return Outcome(f"no answer within {TIMEOUT_S} seconds")
    except httpx.ConnectError as error:
        return Outcome(_why_not_connected(error))
    except (httpx.TransportError, OSError):
        return Outcome("the connection broke, or the answer was not HTTP")
    status = response.status_code
    if httpx.codes.is_success(status):
        return Outcome(None, status)
    if httpx.codes.is_redirect(status):
        return Outcome(f"the receiver answered {status}, and redirects are not followed", status)
    retry_after_s = _seconds_until(response.headers.get("retry-after", ""), now)
    return Outcome(f"the receiver answered {status}", status, retry_after_s)


def _why_not_connected(error: BaseException | None) -> str:
    while error is not None:
        if isinstance(error, ssl.SSLCertVerificationError):
            fault = _CERTIFICATE_FAULTS.get(error.verify_code, f"was refused: {error.verify_message}")
            return f"the receiver's certificate {fault}"
        if isinstance(error, ssl.SSLError):
            return "no secure connection could be agreed on"
        error = error.__cause__ or error.__context__
    return "no connection could be made"


def _seconds_until(retry_after: str, now: datetime) -> float | None:
    """The header holds seconds or a date. Anything else is ignored."""
    if retry_after.isascii() and retry_after.isdigit():
        return float(retry_after)
    try:
        moment = parsedate_to_datetime(retry_after)
    except (ValueError, OverflowError):
        return None
    return max(0, (moment.replace(tzinfo=moment.tzinfo or UTC) - now).total_seconds())


async def _response(
    url: httpx.URL, addresses: Sequence[IpAddress], headers: Mapping[str, str], body: bytes
) -> httpx.Response:
    # A bare transport knows no proxies, redirects or cookies. The certificate is checked against the name.
    name = url.raw_host.decode("ascii").rstrip(".")
    extensions = {"sni_hostname": name, "timeout": {"connect": _CONNECT_S}}
    headers = {**headers, "host": url.netloc.decode("ascii"), "connection": "close"}
    first, *others = addresses
    request = httpx.Request(
        "POST", url.copy_with(host=str(first)), headers=headers, content=body, extensions=extensions
    )
    try:
        async with httpx.AsyncHTTPTransport(verify=trusted_authorities()) as transport:
            response = await transport.handle_async_request(request)
            await response.aclose()
            return response
    except (httpx.ConnectError, httpx.ConnectTimeout):
        if not others:
            raise
    return await _response(url, others, headers, body)


@cache
def trusted_authorities() -> ssl.SSLContext:
    """The TLS context, which trusts the certificate authorities of certifi, or of SSL_CERT_FILE."""
    return httpx.create_ssl_context()
