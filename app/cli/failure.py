"""A failure that the user can mend, reported without a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager

from app.engine.errors import RefusalError
from app.files import FileError


class CommandError(Exception):
    pass


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Name the file or argument that a refusal in this block is about."""
    try:
        yield
    except (RefusalError, FileError) as error:
        raise CommandError(f"{subject}: {error}") from error
    except OSError as error:
        raise CommandError(f"{subject}: {error.strerror}") from error
