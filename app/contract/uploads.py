"""Past demands, from JSON or from a file, read the same way for history, backtests and replay."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property

from app.contract.demands import DemandIn
from app.contract.validation import parse
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.demand import Demand
from app.engine.errors import InvalidError, RefusalError
from app.files import (
    CellProblem,
    DemandFile,
    FileError,
    FileText,
    ReadOptions,
    column_of,
    open_file,
    read_demands,
)
from app.files.errors import Fix, rows_counted
from app.files.field_names import field_for_header

_END_OF_TIME = datetime(9000, 1, 1, tzinfo=UTC)


class BadFileError(InvalidError):
    def __init__(self, error: FileError) -> None:
        super().__init__(str(error))
        self.cells = error.problems
        self.fixes = error.fixes
        self.omitted = error.omitted


@dataclass(frozen=True)
class Upload:
    bodies: Sequence[object]
    """As `POST /demands` takes them, not yet validated."""
    rows: Sequence[int] | None = None
    """Where each stands in its file, if they came from one."""
    warnings: Sequence[str] = field(default_factory=list)
    file: DemandFile | None = None

    def read(self, catalogue: Catalogue, max_rows: int) -> "Upload":
        return self

    def demands(self, catalogue: Catalogue, now: datetime | None) -> list[tuple[DemandIn, Demand]]:
        """With no `now`, as in a backtest, no demand lies in the future."""
        demands = []
        for index, body in enumerate(self.bodies):
            try:
                given = parse(DemandIn, body)
                if given.at is None:
                    raise InvalidError("is required for a past demand", "at")
                demands.append((given, given.to_demand(catalogue, now or _END_OF_TIME)))
            except RefusalError as error:
                error.index = index
                raise
        return demands

    def is_still_out(self, index: int) -> bool:
        """Whether this demand's end is only the date of `open_until`."""
        return self.file is not None and self.file.rows[index].is_open

    def begun(self, catalogue: Catalogue, now: datetime) -> "Upload":
        """Without the bookings still to come of which the file does not say when they were made."""
        if self.file is None or field_for_header(self.file.columns.get("at", "")) == "at":
            return self
        today = catalogue.calendar.step_of(now)
        rows = [
            row
            for row in self.file.rows
            if (row.period and row.period.first_step <= today)
            or row.body["at"] != row.body.get("start", row.body["at"])
        ]
        if not 0 < len(rows) < len(self.bodies):
            return self
        warning = f"Left out {rows_counted(len(self.bodies) - len(rows))} with a start in the future."
        return _upload(replace(self.file, rows=rows, warnings=[*self.warnings, warning]))

    @contextmanager
    def naming_the_refused(self) -> Iterator[None]:
        """Restate a refusal of one of the demands by its id, or by its row and column."""
        try:
            yield
        except RefusalError as error:
            if error.index is None:
                raise
            if self.rows is not None:
                raise BadFileError(self._in_file(self.rows[error.index], error)) from error
            body = self.bodies[error.index]
            if isinstance(body, dict) and isinstance(name := body.get("id"), str):
                error.demand_id = name[:200]
            raise

    def _in_file(self, row: int, error: RefusalError) -> FileError:
        name = column_of(error.field) if error.field else None
        header = self.file.columns.get(name or "") if self.file else None
        detail = error.detail
        if header and self.file and name in self.file.unused:
            detail += f". {Fix.by('To do without the column', 'column', f'{name}=')}"
        column = name if header is None or field_for_header(header) else header
        return FileError([CellProblem(row, column, detail)])


@dataclass(frozen=True)
class CsvFile:
    """A table, a workbook or a calendar. Reading it takes the portfolio's steps, zone and resources."""

    data: bytes
    options: ReadOptions = field(default_factory=ReadOptions)

    @cached_property
    def text(self) -> FileText:
        """Kept, since a use case may run a second time with the portfolio locked."""
        return open_file(self.data, self.options)

    @property
    def is_open(self) -> bool:
        """Whether `text` has been read. A workbook that failed to unpack is not worth a second try."""
        return "text" in self.__dict__

    def read(self, catalogue: Catalogue, max_rows: int) -> Upload:
        try:
            file = read_demands(
                self.text,
                step=catalogue.calendar.step,
                zone=catalogue.calendar.zone,
                options=self.options,
                max_rows=max_rows,
                resources=catalogue.positions,
                unused=unused_fields(catalogue),
                reads_sites=catalogue.has_sites,
            )
        except FileError as error:
            raise BadFileError(error) from error
        return _upload(file)


Source = Upload | CsvFile


def unused_fields(catalogue: Catalogue) -> set[str]:
    """The columns of a file that mean nothing to this portfolio."""
    unused = {field for field in ("item", "redundancy") if not catalogue.spec.takes("demand", field)}
    if not catalogue.uses_quantity:
        unused.add("quantity")
    if not catalogue.spec.takes("demand", "location"):
        unused |= {"lat", "lon"}
    if not catalogue.has_sites:
        unused.add("site")
    return unused


def _upload(file: DemandFile) -> Upload:
    return Upload([row.body for row in file.rows], [row.number for row in file.rows], file.warnings, file)
