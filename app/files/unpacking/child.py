"""The confined process: a job on standard input, and its outcome on standard output."""

import sys

import msgspec

from app.files.errors import FileError
from app.files.unpacking.confined import MAX_MEMORY_BYTES, Job, Outcome, too_costly


def main() -> None:
    _confine(int(sys.argv[1]))
    job = msgspec.msgpack.decode(sys.stdin.buffer.read(), type=Job)
    try:
        outcome = _unpacked(job)
    except MemoryError:
        outcome = Outcome(problems=too_costly(job).problems)
    except FileError as error:
        outcome = Outcome(problems=error.problems, fixes=error.fixes)
    except BaseException as error:  # A damaged file can raise anything in a library, even a Rust panic.
        advice = "; save the sheet as CSV" if job.kind == "workbook" else ""
        cause = " ".join(str(error).split())[:200].encode(errors="replace").decode()
        outcome = Outcome(
            problems=FileError.because(f"this is no readable {job.kind} ({cause}){advice}").problems
        )
    sys.stdout.buffer.write(msgspec.msgpack.encode(outcome))


def _confine(limit_s: int) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (limit_s, limit_s))
        if sys.platform == "linux":
            resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))


def _unpacked(job: Job) -> Outcome:
    """Each library takes a while to import, so only the one that is needed is."""
    if job.kind == "workbook":
        from app.files.unpacking.workbook import read_workbook

        return read_workbook(job.data, job.options.sheet)
    from app.files.unpacking.events import read_events

    return read_events(job.data, job.options.where)


if __name__ == "__main__":
    main()
