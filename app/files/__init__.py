"""Reads demand files and portfolio files as people and spreadsheets save them."""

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
