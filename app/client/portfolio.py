"""One method for each route of a portfolio."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack, cast

from . import answers
from .requests import BookingFields, Demand, DemandFields, FileOptions, Moment, MoveFields, PortfolioChanges
from .transport import Transport, segment


class PortfolioClient:
    def __init__(self, transport: Transport, id: str) -> None:
        self.id, self._transport, self._path = id, transport, f"/v1/portfolios/{segment(id)}"

    def get(self) -> answers.Portfolio:
        return cast(answers.Portfolio, self._call("GET", ""))

    def update(self, **changes: Unpack[PortfolioChanges]) -> answers.Portfolio:
        return cast(answers.Portfolio, self._call("PATCH", "", changes))

    def delete(self) -> None:
        self._call("DELETE", "")

    def post_demand(self, id: str, **fields: Unpack[DemandFields]) -> answers.Decision:
        return cast(answers.Decision, self._call("POST", "/demands", {"id": id, **fields}))

    def put_demand(self, id: str, *, version: int, **fields: Unpack[BookingFields]) -> answers.Decision:
        """The booking as it now stands. Raises `superseded` if a higher version has arrived first."""
        body = {"version": version, **fields}
        return cast(answers.Decision, self._call("PUT", f"/demands/{segment(id)}", body))

    def post_batch(self, demands: Sequence[Demand]) -> list[answers.Decision]:
        return cast(answers.Decisions, self._call("POST", "/demands/batch", {"demands": demands}))[
            "decisions"
        ]

    def quote(
        self, id: str, *, version: int | None = None, **fields: Unpack[BookingFields]
    ) -> answers.Decision:
        """What `post_demand` would answer, or with a `version`, `put_demand`."""
        body = {"id": id, **fields} | ({} if version is None else {"version": version})
        return cast(answers.Decision, self._call("POST", "/quotes", body))

    def demand(self, id: str) -> answers.Decision:
        return cast(answers.Decision, self._call("GET", f"/demands/{segment(id)}"))

    def demands(self) -> Iterator[answers.Decision]:
        return self._transport.items(f"{self._path}/demands")

    def versions(self, id: str) -> Iterator[answers.Decision]:
        """The answer to each version of a booking, oldest first."""
        return self._transport.items(f"{self._path}/demands/{segment(id)}/versions")

    def cancel(self, id: str) -> answers.Decision:
        return cast(answers.Decision, self._call("POST", f"/demands/{segment(id)}/cancel"))

    def advance(self, id: str, at: Moment | None = None) -> answers.Advance:
        return cast(answers.Advance, self._call("POST", "/advance", {"id": id, "at": at}))

    def hold(
        self,
        id: str,
        *,
        resource: str,
        start: Moment,
        end: Moment | None,
        quantity: int = 1,
        site: str | None = None,
    ) -> answers.ListedLease:
        """Enter a lease that you already have."""
        body = {"id": id, "resource": resource, "start": start, "end": end, "quantity": quantity}
        return cast(answers.ListedLease, self._call("POST", "/leases", body | _site(site)))

    def own(
        self, id: str, *, quantity: int = 1, start: Moment | None = None, site: str | None = None
    ) -> answers.ListedLease:
        """Enter machines that you own."""
        body = {"id": id, "quantity": quantity, "start": start}
        return cast(answers.ListedLease, self._call("POST", "/leases", body | _site(site)))

    def enter_hire(
        self,
        id: str,
        *,
        resource: str,
        start: Moment,
        quantity: int = 1,
        reference: str | None = None,
        site: str | None = None,
    ) -> answers.ListedLease:
        """Enter a hire that is already out, or that you have ordered yourself."""
        body = {"id": id, "resource": resource, "start": start, "quantity": quantity, "reference": reference}
        return cast(answers.ListedLease, self._call("POST", "/hires", body | _site(site)))

    def set_lease_reference(self, lease: str, reference: str | None) -> answers.ListedLease:
        """Note your order number, or the supplier's contract number. None removes it."""
        body = {"reference": reference}
        return cast(answers.ListedLease, self._call("PATCH", f"/leases/{segment(lease)}", body))

    def void(
        self,
        id: str,
        *,
        lease: str,
        resource: str | None = None,
        elsewhere: bool = False,
        quantity: int | None = None,
    ) -> answers.Void:
        """The supplier said no to `lease`, or in `hire` to a `quantity` of its units.

        The replacement comes from `resource`, or from `elsewhere`.
        """
        body = {"id": id, "resource": resource, "elsewhere": elsewhere, "quantity": quantity}
        return cast(answers.Void, self._call("POST", f"/leases/{segment(lease)}/void", body))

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

    def release(
        self,
        id: str,
        *,
        lease: str,
        quantity: int | None = None,
        end: Moment | None = None,
        site: str | None = None,
    ) -> answers.Settlement:
        """Hand back hired units by your own choice. Default: all, as early as allowed.

        An `end` before the clock says when they really went back.
        """
        body = {"id": id, "quantity": quantity, "end": end} | _site(site)
        return cast(answers.Settlement, self._call("POST", f"/leases/{segment(lease)}/release", body))

    def releases(self, *, after: str | None = None) -> Iterator[answers.ListedRelease]:
        return self._transport.items(f"{self._path}/releases", {"after": after})

    def set_release_reference(self, release: str, reference: str | None) -> answers.ListedRelease:
        """Note the supplier's off-hire number. None removes it."""
        body = {"reference": reference}
        return cast(answers.ListedRelease, self._call("PATCH", f"/releases/{segment(release)}", body))

    def withdrawals(self, *, after: str | None = None) -> Iterator[answers.ListedWithdrawal]:
        """The orders, releases and moves that answers have called off."""
        return self._transport.items(f"{self._path}/withdrawals", {"after": after})

    def hires(self) -> answers.OnHire:
        """What is out, with its bill so far, and what to hand back."""
        return cast(answers.OnHire, self._call("GET", "/hires"))

    def void_release(self, id: str, *, release: str) -> answers.Void:
        """The units stayed after all."""
        return cast(answers.Void, self._call("POST", f"/releases/{segment(release)}/void", {"id": id}))

    def move(
        self, id: str, *, lease: str, to: str | None, **fields: Unpack[MoveFields]
    ) -> answers.Settlement:
        """Record a move that you have made yourself."""
        named = {"from" if name == "origin" else name: value for name, value in fields.items()}
        return cast(
            answers.Settlement, self._call("POST", "/moves", {"id": id, "lease": lease, "to": to, **named})
        )

    def moves(self, *, after: str | None = None) -> Iterator[answers.ListedMove]:
        return self._transport.items(f"{self._path}/moves", {"after": after})

    def void_move(self, id: str, *, move: str) -> answers.Void:
        """The move did not happen."""
        return cast(answers.Void, self._call("POST", f"/moves/{segment(move)}/void", {"id": id}))

    def events(self, *, after: str | None = None) -> Iterator[answers.Event]:
        """Events in order up to now, optionally `after` the last one you saw."""
        return self._transport.items(f"{self._path}/events", {"after": after})

    def import_history(
        self, demands: Sequence[Demand] | bytes, **options: Unpack[FileOptions]
    ) -> answers.HistoryImport:
        """Past demands, as a list or as the contents of a CSV file, a workbook or a calendar."""
        return cast(answers.HistoryImport, self._call("POST", "/history", _upload(demands), options))

    def state(self, cursor: str | None = None) -> answers.State:
        return cast(answers.State, self._call("GET", "/state", params={"cursor": cursor}))

    def report(self) -> answers.Report:
        return cast(answers.Report, self._call("GET", "/report"))

    def start_backtest(
        self,
        demands: Sequence[Demand] | bytes | None = None,
        *,
        id: str | None = None,
        own: bool = False,
        **options: Unpack[FileOptions],
    ) -> answers.Backtest:
        """Compare the policies on these demands, or on the portfolio's. With `own`, your own leases count."""
        body = None if demands is None else _upload(demands)
        # With an id, a retry queues no second job.
        params = {"id": id or f"bt_{secrets.token_hex(8)}", "own": own or None, **options}
        return cast(answers.Backtest, self._call("POST", "/backtests", body, params))

    def backtest(self, id: str) -> answers.Backtest:
        return cast(answers.Backtest, self._call("GET", f"/backtests/{segment(id)}"))

    def _call(
        self, method: str, path: str, body: object = None, params: Mapping[str, object] | None = None
    ) -> Any:
        return self._transport.call(method, self._path + path, body, params)


def _site(site: str | None) -> dict[str, Any]:
    """Left out if there is none, so that a server without sites takes the call too."""
    return {} if site is None else {"site": site}


def _upload(demands: Sequence[Demand] | bytes) -> object:
    return demands if isinstance(demands, bytes) else {"demands": demands}
