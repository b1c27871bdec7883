"""The way in: a tenant's portfolios, and its webhooks."""

from collections.abc import Iterator, Mapping
from typing import Any, Self, cast

import httpx

from . import answers
from .portfolio import PortfolioClient
from .requests import Demand, DemandFields, Moment
from .transport import Retries, Transport, connect, segment

__all__ = ["Client", "Demand", "DemandFields", "Moment", "PortfolioClient", "WebhookClient"]


class Client:
    """A connection to one tenant's portfolios. Close it, or use it in a `with` block."""

    def __init__(
        self,
        url: str,
        api_key: str,
        *,
        timeout_s: float = 30,
        retries: Retries | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._transport = Transport(connect(url, api_key, timeout_s, transport), retries or Retries())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.http.close()

    def create_portfolio(self, portfolio: Mapping[str, Any]) -> PortfolioClient:
        """Also succeeds if the portfolio was created with this same content before."""
        return self.portfolio(self._transport.call("POST", "/v1/portfolios", portfolio)["id"])

    def portfolio(self, id: str) -> PortfolioClient:
        return PortfolioClient(self._transport, id)

    def portfolios(self) -> Iterator[answers.Portfolio]:
        return self._transport.items("/v1/portfolios")

    def statement(
        self, start: Moment, end: Moment, *, resource: str | None = None
    ) -> Iterator[answers.StatementLine]:
        """What the suppliers should invoice for the days from `start` to before `end`, hire by hire."""
        return self._transport.items("/v1/statement", {"from": start, "to": end, "resource": resource})

    def create_webhook(self, url: str) -> answers.NewWebhook:
        """Not repeated after a lost answer, which might make two: look at `webhooks()` then."""
        made = self._transport.call("POST", "/v1/webhooks", {"url": url}, repeatable=False)
        return cast(answers.NewWebhook, made)

    def webhook(self, id: str) -> "WebhookClient":
        return WebhookClient(self._transport, id)

    def webhooks(self) -> Iterator[answers.Webhook]:
        return self._transport.items("/v1/webhooks")


class WebhookClient:
    def __init__(self, transport: Transport, id: str) -> None:
        self.id, self._transport, self._path = id, transport, f"/v1/webhooks/{segment(id)}"

    def delete(self) -> None:
        self._transport.call("DELETE", self._path)

    def enable(self) -> answers.Webhook:
        """Switch it on again after it was disabled. Every event that it has missed is then sent."""
        return cast(answers.Webhook, self._transport.call("POST", f"{self._path}/enable"))

    def rotate(self) -> answers.NewWebhook:
        """Not repeated after a lost answer, since a second rotation retires the secret in use at once."""
        return cast(
            answers.NewWebhook, self._transport.call("POST", f"{self._path}/rotate", repeatable=False)
        )

    def send_test(self) -> answers.Delivery:
        return cast(answers.Delivery, self._transport.call("POST", f"{self._path}/test"))

    def deliveries(self, *, status: answers.DeliveryStatus | None = None) -> Iterator[answers.Delivery]:
        return self._transport.items(f"{self._path}/deliveries", {"status": status})

    def resend(self, event: str) -> answers.Delivery:
        path = f"{self._path}/deliveries/{segment(event)}/resend"
        return cast(answers.Delivery, self._transport.call("POST", path))
