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


class InvalidError(RefusalError):
    code = "invalid_request"


class LimitError(RefusalError):
    code = "limit_exceeded"


class UnservableError(RefusalError):
    code = "unservable"


class TooLateError(RefusalError):
    code = "too_late"
