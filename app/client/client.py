"""One method for each route. Dates, aware datetimes and Decimals may stand wherever text is expected."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, Required, Self, TypedDict, Unpack, cast
from urllib.parse import quote

import httpx

from . import answers
from .transport import Retries, Transport

Moment = str | date


class DemandFields(TypedDict, total=False):
    at: Moment
    start: Moment
    latest_start: Moment
    duration: str
    quantity: int
    item: str
    redundancy: int
    location: answers.Location
    connection_costs: Mapping[str, str | int | Decimal]


class Demand(DemandFields, total=False):
    id: Required[str]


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
        headers = {"Authorization": f"Bearer {api_key}"}
        http = httpx.Client(base_url=url, headers=headers, timeout=timeout_s, transport=transport)
        self._transport = Transport(http, retries or Retries())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.http.close()

    def create_portfolio(self, portfolio: Mapping[str, Any]) -> "PortfolioClient":
        """Also succeeds if the portfolio was created with this same content before."""
        return self.portfolio(self._transport.call("POST", "/v1/portfolios", portfolio)["id"])

    def portfolio(self, id: str) -> "PortfolioClient":
        return PortfolioClient(self._transport, id)

    def portfolios(self) -> Iterator[answers.Portfolio]:
        return self._transport.items("/v1/portfolios")


class PortfolioClient:
    def __init__(self, transport: Transport, id: str) -> None:
        self.id, self._transport, self._path = id, transport, f"/v1/portfolios/{_segment(id)}"

    def get(self) -> answers.Portfolio:
        return cast(answers.Portfolio, self._call("GET", ""))

    def update(
        self, *, resources: Sequence[Mapping[str, Any]] | None = None, policy: str | None = None
    ) -> answers.Portfolio:
        return cast(answers.Portfolio, self._call("PATCH", "", {"resources": resources, "policy": policy}))

    def delete(self) -> None:
        self._call("DELETE", "")

    def post_demand(self, id: str, **fields: Unpack[DemandFields]) -> answers.Decision:
        return cast(answers.Decision, self._call("POST", "/demands", {"id": id, **fields}))

    def post_batch(self, demands: Sequence[Demand]) -> list[answers.Decision]:
        return cast(answers.Decisions, self._call("POST", "/demands/batch", {"demands": demands}))[
            "decisions"
        ]

    def quote(self, id: str, **fields: Unpack[DemandFields]) -> answers.Decision:
        return cast(answers.Decision, self._call("POST", "/quotes", {"id": id, **fields}))

    def demand(self, id: str) -> answers.Decision:
        return cast(answers.Decision, self._call("GET", f"/demands/{_segment(id)}"))

    def demands(self) -> Iterator[answers.Decision]:
        return self._transport.items(f"{self._path}/demands")

    def cancel(self, id: str) -> answers.Decision:
        return cast(answers.Decision, self._call("POST", f"/demands/{_segment(id)}/cancel"))

    def advance(self, id: str, at: Moment | None = None) -> answers.Advance:
        return cast(answers.Advance, self._call("POST", "/advance", {"id": id, "at": at}))

    def hold(
        self, id: str, *, resource: str, start: Moment, end: Moment | None, quantity: int = 1
    ) -> answers.ListedLease:
        """Enter a lease that you already have."""
        body = {"id": id, "resource": resource, "start": start, "end": end, "quantity": quantity}
        return cast(answers.ListedLease, self._call("POST", "/leases", body))

    def void(
        self, id: str, *, lease: str, resource: str | None = None, elsewhere: bool = False
    ) -> answers.Void:
        """The supplier said no to `lease`. The replacement comes from `resource`, or from `elsewhere`."""
        body = {"id": id, "resource": resource, "elsewhere": elsewhere}
        return cast(answers.Void, self._call("POST", f"/leases/{_segment(lease)}/void", body))

    def leases(
        self,
        *,
        after: str | None = None,
        status: answers.LeaseStatus | None = None,
        resource: str | None = None,
        expires_before: Moment | None = None,
        expires_after: Moment | None = None,
    ) -> Iterator[answers.ListedLease]:
        """Leases in the order in which they were recorded, optionally `after` the last one you saw."""
        filters = {"after": after, "status": status, "resource": resource}
        expiry = {"expires_before": expires_before, "expires_after": expires_after}
        return self._transport.items(f"{self._path}/leases", {**filters, **expiry})

    def import_history(self, demands: Sequence[Demand] | bytes, **csv_options: str) -> answers.HistoryImport:
        """Past demands, as a list or as the contents of a CSV file."""
        return cast(answers.HistoryImport, self._call("POST", "/history", _upload(demands), csv_options))

    def state(self, cursor: str | None = None) -> answers.State:
        return cast(answers.State, self._call("GET", "/state", params={"cursor": cursor}))

    def report(self) -> answers.Report:
        return cast(answers.Report, self._call("GET", "/report"))

    def start_backtest(
        self, demands: Sequence[Demand] | bytes | None = None, **csv_options: str
    ) -> answers.Backtest:
        """Compare the policies on these demands, or on the portfolio's own."""
        body = None if demands is None else _upload(demands)
        return cast(answers.Backtest, self._call("POST", "/backtests", body, csv_options))

    def backtest(self, id: str) -> answers.Backtest:
        return cast(answers.Backtest, self._call("GET", f"/backtests/{_segment(id)}"))

    def _call(
        self, method: str, path: str, body: object = None, params: Mapping[str, object] | None = None
    ) -> Any:
        return self._transport.call(method, self._path + path, body, params)


def _upload(demands: Sequence[Demand] | bytes) -> object:
    return demands if isinstance(demands, bytes) else {"demands": demands}


def _segment(text: str) -> str:
    # Dots are escaped too, or an id of ".." would climb out of its path.
    return quote(text, safe="").replace(".", "%2E")
