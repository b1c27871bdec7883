"""Reasons to refuse a request. Each has a stable `code`; the HTTP layer adds the status."""

from typing import ClassVar

FieldPath = tuple[str | int, ...]


class RefusalError(Exception):
    """A request that cannot be carried out. Whatever it had changed must be rolled back."""

    code: ClassVar[str]

    def __init__(self, detail: str, *field: str | int) -> None:
        super().__init__(detail)
        self.detail = detail
        self.field: FieldPath = field
        self.index: int | None = None
        """Which of several demands was refused."""
        self.demand_id: str | None = None

    def __str__(self) -> str:
        """One line that names the demand, the field and the cause."""
        detail = f"{'.'.join(map(str, self.field))}: {self.detail}" if self.field else self.detail
        if self.index is None:
            return detail
        return f"demand {self.index if self.demand_id is None else repr(self.demand_id)}: {detail}"


class InvalidError(RefusalError):
    """A field is wrong, or does not fit the portfolio."""

    code = "invalid_request"


class LimitError(RefusalError):
    """The request is larger than one of the `limits` allows."""

    code = "limit_exceeded"


class UnservableError(RefusalError):
    """No resource of the catalogue can serve the demand."""

    code = "unservable"


class TooLateError(RefusalError):
    """The demand was over before the portfolio's clock."""

    code = "too_late"
