"""Requests about webhooks."""

from typing import Annotated

from pydantic import Field

from app.contract.fields import PRINTABLE, Body

MAX_URL_LENGTH = 2_000


class WebhookIn(Body):
    url: Annotated[str, Field(max_length=MAX_URL_LENGTH, pattern=PRINTABLE)]
    """A public https address, or one in the server's LEASEWISE_WEBHOOK_NETWORKS."""
