"""Past demands, from JSON or from a file, read the same way for history, backtests and replay."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime

from app.contract.demands import DemandIn
from app.contract.validation import parse
from app.engine.catalogue import Catalogue
from app.engine.demand import Demand
from app.engine.errors import InvalidError, RefusalError
from app.files import CellProblem, FileError, ReadOptions, column_of, read_demands


class BadFileError(InvalidError):
    def __init__(self, error: FileError) -> None:
        super().__init__(str(error))
        self.cells = error.problems


@dataclass(frozen=True)
class Upload:
    bodies: Sequence[object]
    """As `POST /demands` takes them, not yet validated."""
    rows: Sequence[int] | None = None
    """Where each stands in its file, if they came from one."""
    warnings: Sequence[str] = field(default_factory=list)

    def read(self, catalogue: Catalogue, max_rows: int) -> "Upload":
        return self

    def demands(self, catalogue: Catalogue, now: datetime) -> list[tuple[DemandIn, Demand]]:
        demands = []
        for index, body in enumerate(self.bodies):
            try:
                given = parse(DemandIn, body)
                if given.at is None:
                    raise InvalidError("is required for a past demand", "at")
                demands.append((given, given.to_demand(catalogue, now)))
            except RefusalError as error:
                error.index = index
                raise
        return demands

    @contextmanager
    def naming_the_refused(self) -> Iterator[None]:
        """Restate a refusal of one of the demands by its id, or by its row and column."""
        try:
            yield
        except RefusalError as error:
            if error.index is None:
                raise
            if self.rows is not None:
                column = column_of(error.field) if error.field else None
                cell = CellProblem(self.rows[error.index], column, error.detail)
                raise BadFileError(FileError([cell])) from error
            body = self.bodies[error.index]
            if isinstance(body, dict) and isinstance(name := body.get("id"), str):
                error.demand_id = name[:200]
            raise


@dataclass(frozen=True)
class CsvFile:
    """It can be read only once the portfolio's steps, zone and resources are known."""

    data: bytes
    options: ReadOptions = field(default_factory=ReadOptions)

    def read(self, catalogue: Catalogue, max_rows: int) -> Upload:
        step, zone, resources = catalogue.calendar.step, catalogue.calendar.zone, catalogue.positions
        try:
            file = read_demands(
                self.data, step=step, zone=zone, options=self.options, max_rows=max_rows, resources=resources
            )
        except FileError as error:
            raise BadFileError(error) from error
        return Upload([row.body for row in file.rows], [row.number for row in file.rows], file.warnings)


Source = Upload | CsvFile
