"""What became of an uploaded file."""

from typing_extensions import TypedDict


class HistoryImport(TypedDict):
    imported: int
    already_known: int
    warnings: list[str]
