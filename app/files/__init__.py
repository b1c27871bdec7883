"""Reads demand files (CSV, workbooks and calendars) and portfolio files, as people and programs save them.

`read_demands` is the entry point. A demand file goes through these stages:

1. `formats` detects the format and gives CSV text, through `decoding` or `unpacking`.
2. `table` finds the separator, the header row and the data rows.
3. `column_mapping` decides which column holds which field, by `field_names`, `header_synonyms`,
   `translations` and `type_inference`. The result is a `Layout`.
4. `row_filters` drops the rows that are not bookings, with `statuses` for the cancelled ones. `ambiguity`
   refuses a layout that could be wrong, and `period_candidates` ranks the columns that it suggests.
5. `cells` parses each value with `dates`, `numbers` and `durations`. `period_reader` works out each row's
   period with `periods` and `open_ends`, and `row_checks` finds the faults that involve several cells.
6. `request_bodies` builds a body for each row, with an id from `ids` if the file has none.
7. `cautions` warns of what can change the answer, such as mixed `kinds`, and `notes` tells the rest.

If a stage refuses the file, `advice` runs stages 3 to 7 again with each fix, and keeps those that work.

A *field* is a part of a demand, such as `start` or `quantity`. A *position* is a column's index, from 0.
A header is *canonical* if it is the field's own name, and a *synonym* if it is another word for it, such as
`Check-in`. Where a file has two plausible readings it is refused, with a `Fix` for each.
"""

from app.files.demands import DemandFile, Row, read_demands
from app.files.errors import CellProblem, FileError
from app.files.field_names import column_of
from app.files.formats import FileText, open_file
from app.files.json_file import read_json
from app.files.options import ReadOptions

__all__ = [
    "CellProblem",
    "DemandFile",
    "FileError",
    "FileText",
    "ReadOptions",
    "Row",
    "column_of",
    "open_file",
    "read_demands",
    "read_json",
]
