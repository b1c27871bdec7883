"""The child's side of unpacking: a job comes on standard input, and its result goes to standard output."""

import sys

import msgspec

from app.files.errors import FileError
from app.files.unpacking.parent import MAX_MEMORY_BYTES, UnpackJob, UnpackResult, resource_limit_error


def main() -> None:
    _limit_resources(int(sys.argv[1]))
    job = msgspec.msgpack.decode(sys.stdin.buffer.read(), type=UnpackJob)
    sys.stdout.buffer.write(msgspec.msgpack.encode(result_of(job)))


def result_of(job: UnpackJob) -> UnpackResult:
    """The converted file, or whatever stopped that as its problems."""
    try:
        return _unpack(job)
    except MemoryError:
        return UnpackResult(problems=resource_limit_error(job).problems)
    except FileError as error:
        return UnpackResult(problems=error.problems, fixes=error.fixes)
    except BaseException as error:  # A damaged file can raise anything in a library, even a Rust panic.
        advice = "; save the sheet as CSV" if job.kind == "workbook" else ""
        cause = " ".join(str(error).split())[:200].encode(errors="replace").decode()
        return UnpackResult(
            problems=FileError.because(f"this is no readable {job.kind} ({cause}){advice}").problems
        )


def _limit_resources(limit_s: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (limit_s, limit_s))
        if sys.platform == "linux":
            resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))


def _unpack(job: UnpackJob) -> UnpackResult:
    """Imports only the library that the job needs, since each is slow to import."""
    if job.kind == "workbook":
        from app.files.unpacking.workbook import read_workbook

        return read_workbook(job.data, job.options.sheet)
    from app.files.unpacking.calendar_events import read_events

    return read_events(job.data, job.options.where)


if __name__ == "__main__":
    main()
