"""The server's side of unpacking: the limits, the messages to and from the child, and the call to run it."""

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
"""The most times that one calendar event may repeat."""
MAX_OCCURRENCES = 25_000
"""The most repeats of all a calendar's events together."""

_WALL_TIME_FACTOR = 10
"""A job's limit on elapsed time, as a multiple of its processor time. It allows for a busy machine."""
_CHILD_SLOTS = threading.BoundedSemaphore(2)


class UnpackJob(msgspec.Struct):
    """The child's input: one file to convert."""

    kind: Literal["workbook", "calendar"]
    data: bytes
    options: ReadOptions


class UnpackResult(msgspec.Struct):
    """The child's output: the CSV text and the sheet names, or the problems and their fixes."""

    text: str = ""
    sheets: list[str] = []
    problems: list[CellProblem] = []
    fixes: list[Fix] = []
    inherited: dict[int, list[int]] = {}
    """By row number, the positions that were filled from a merged cell above."""


def unpack(job: UnpackJob) -> tuple[str, list[str]]:
    """Convert a file in a child process. Returns the CSV text and the sheet names, or raises FileError."""
    result = run_job(job)
    return result.text, result.sheets


def run_job(job: UnpackJob) -> UnpackResult:
    """Like `unpack`, with all that the child found."""
    limit_s = _limit_s(job)
    try:
        with _CHILD_SLOTS:
            output = run_child(
                "app.files.unpacking.child",
                str(limit_s),
                stdin=msgspec.msgpack.encode(job),
                timeout_s=_WALL_TIME_FACTOR * limit_s,
            )
    except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
        raise resource_limit_error(job) from None
    result = msgspec.msgpack.decode(output, type=UnpackResult)
    if result.problems:
        raise FileError(result.problems, fixes=result.fixes)
    return result


def resource_limit_error(job: UnpackJob) -> FileError:
    """The refusal for a file whose child ran out of memory or time."""
    advice = "save the sheet as CSV" if job.kind == "workbook" else "give each repeat an end, or split it"
    return FileError.because(
        f"the {job.kind} is too large to read within the limit of {MAX_MEMORY_BYTES // 2**20} MiB of memory "
        f"and {_limit_s(job)} seconds; {advice}"
    )


def _limit_s(job: UnpackJob) -> int:
    """The limit on processor time. It grows with the content, so a small file is stopped early."""
    if job.kind == "calendar":
        return 8 + 6 * len(job.data) // 2**20
    return 4 + _unpacked_bytes(job.data) // (4 * 2**20)


def _unpacked_bytes(data: bytes) -> int:
    """The size that the archive declares. If it is false, the limits on time and memory still apply."""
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
