"""Starts the process that unpacks one file, and says why if it does not come back."""

import subprocess
import threading
import zipfile
from io import BytesIO
from typing import Literal

import msgspec

from app.files.errors import CellProblem, FileError, Fix
from app.files.options import ReadOptions
from app.processes import run_child

MAX_UNPACKED_BYTES = 100 * 2**20
MAX_MEMORY_BYTES = 350 * 2**20
MAX_CELLS = 2_000_000
MAX_TEXT_CHARACTERS = 24_000_000
MAX_REPEATS = 10_000
"""Of one event."""
MAX_OCCURRENCES = 25_000
"""Of all events together."""

_BUSY_MACHINE = 10
"""How much longer than its processor time a job may take."""
_AT_ONCE = threading.BoundedSemaphore(2)


class Job(msgspec.Struct):
    kind: Literal["workbook", "calendar"]
    data: bytes
    options: ReadOptions


class Outcome(msgspec.Struct):
    text: str = ""
    sheets: list[str] = []
    problems: list[CellProblem] = []
    fixes: list[Fix] = []


def unpack(job: Job) -> tuple[str, list[str]]:
    """The table as CSV, and the names of the sheets."""
    limit_s = _limit_s(job)
    try:
        with _AT_ONCE:
            output = run_child(
                "app.files.unpacking.child",
                str(limit_s),
                stdin=msgspec.msgpack.encode(job),
                timeout_s=_BUSY_MACHINE * limit_s,
            )
    except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
        raise too_costly(job) from None
    outcome = msgspec.msgpack.decode(output, type=Outcome)
    if outcome.problems:
        raise FileError(outcome.problems, fixes=outcome.fixes)
    return outcome.text, outcome.sheets


def too_costly(job: Job) -> FileError:
    advice = "save the sheet as CSV" if job.kind == "workbook" else "give each repeat an end, or split it"
    return FileError.because(
        f"the {job.kind} is too large to read within the limit of {MAX_MEMORY_BYTES // 2**20} MiB of memory "
        f"and {_limit_s(job)} seconds; {advice}"
    )


def _limit_s(job: Job) -> int:
    """Processor time in proportion to the content, so that a small file with a huge effect ends quickly."""
    if job.kind == "calendar":
        return 8 + 6 * len(job.data) // 2**20
    return 4 + _unpacked_bytes(job.data) // (4 * 2**20)


def _unpacked_bytes(data: bytes) -> int:
    """As the archive states it. If that is a lie, the limits on time and memory still hold."""
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(BytesIO(data)).infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return len(data)
    if size > MAX_UNPACKED_BYTES:
        raise FileError.because(
            f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB; "
            "save the sheet as CSV"
        )
    return size
