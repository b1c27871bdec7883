"""Checks that a webhook comes from Leasewise, as Standard Webhooks prescribes."""

import hmac
import json
import time
from base64 import b64decode, b64encode
from collections.abc import Mapping
from email.message import Message
from typing import cast

from .answers import Event
from .errors import LeasewiseError

TOLERANCE_S = 300


def signature(secret: str, id: str, timestamp: str, body: bytes) -> str:
    key = b64decode(secret.strip().removeprefix("whsec_"), validate=True)
    if not key:
        raise ValueError("the webhook's secret is empty")
    return f"v1,{b64encode(hmac.digest(key, f'{id}.{timestamp}.'.encode() + body, 'sha256')).decode()}"


def verify_webhook(secret: str, body: bytes | str, headers: Mapping[str, str] | Message) -> Event:
    """The event in a request's raw body. Raises `invalid_signature` if it is forged, altered or stale."""
    given = {name.lower(): str(value) for name, value in headers.items()}
    id, timestamp, signatures = (
        given.get(f"webhook-{name}", "") for name in ("id", "timestamp", "signature")
    )
    if not (id and signatures and timestamp.isdecimal() and (id + timestamp + signatures).isascii()):
        raise LeasewiseError("invalid_signature", "the headers of a signed webhook are missing or malformed")
    content = body.encode() if isinstance(body, str) else body
    expected = signature(secret, id, timestamp, content)
    if not any(hmac.compare_digest(expected, candidate) for candidate in signatures.split()):
        raise LeasewiseError("invalid_signature", "the signature does not fit this body and secret")
    if abs(time.time() - int(timestamp)) > TOLERANCE_S:
        raise LeasewiseError("invalid_signature", "the webhook's timestamp is over five minutes from now")
    return cast(Event, json.loads(content))
