"""Pages, problems and health."""

from typing import Generic, Literal, NotRequired, TypeVar

from typing_extensions import TypedDict

T = TypeVar("T")


class Page(TypedDict, Generic[T]):
    items: list[T]
    next_cursor: str | None
    """Pass as `cursor` for the next page; null on the last."""


class FieldError(TypedDict):
    pointer: str
    """A JSON pointer into the body, or `/query/NAME` or `/path/NAME`."""
    detail: str
    row: NotRequired[int]
    column: NotRequired[str]


class Problem(TypedDict):
    """RFC 9457 problem details."""

    type: str
    title: str
    status: int
    code: str
    """Stable, for programs to act on."""
    detail: str
    errors: NotRequired[list[FieldError]]
    demand_id: NotRequired[str]
    """The demand of a batch that was refused."""
    index: NotRequired[int]


class Health(TypedDict):
    status: Literal["ok"]
