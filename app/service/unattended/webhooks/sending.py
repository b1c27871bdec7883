"""Signs and posts one delivery. Of the receiver's answer, only the status is read."""

import asyncio
import ssl
from collections.abc import Mapping, Sequence
from functools import cache

import httpx

from app.client.webhooks import signature
from app.service.unattended.webhooks.addresses import IpAddress
from app.store.unattended.deliveries import DeliveryRow
from app.store.unattended.webhooks import WebhookRow

TIMEOUT_S = 10
OLD_SECRET_S = 24 * 3600
"""How long after a rotation the old secret signs too."""

_CONNECT_S = 4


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


async def post(
    url: httpx.URL, addresses: Sequence[IpAddress], headers: Mapping[str, str], body: bytes
) -> str | None:
    """Post to the first address that accepts a connection. Returns None, or what went wrong."""
    try:
        async with asyncio.timeout(TIMEOUT_S):
            status = await _status(url, addresses, headers, body)
    except (TimeoutError, httpx.TimeoutException):
        return f"no answer within {TIMEOUT_S} seconds"
    except httpx.ConnectError as error:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            return "the receiver's certificate is not valid for its name"
        return "no connection could be made"
    except (httpx.TransportError, OSError):
        return "the connection broke, or the answer was not HTTP"
    if httpx.codes.is_redirect(status):
        return f"the receiver answered {status}, and redirects are not followed"
    return None if httpx.codes.is_success(status) else f"the receiver answered {status}"


async def _status(
    url: httpx.URL, addresses: Sequence[IpAddress], headers: Mapping[str, str], body: bytes
) -> int:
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
            return response.status_code
    except (httpx.ConnectError, httpx.ConnectTimeout):
        if not others:
            raise
    return await _status(url, others, headers, body)


@cache
def trusted_authorities() -> ssl.SSLContext:
    """The TLS context, which trusts the certificate authorities of certifi, or of SSL_CERT_FILE."""
    return httpx.create_ssl_context()
