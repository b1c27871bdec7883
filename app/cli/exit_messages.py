"""The one-line message with which the command ends after an expected failure."""

from pydantic import ValidationError

from app.cli.failure import CommandError
from app.client import LeasewiseError
from app.store.database import DatabaseSetupError, UnavailableError


def exit_message(error: Exception) -> str | None:
    """None for an unexpected error, which should keep its traceback."""
    if isinstance(error, CommandError | DatabaseSetupError | LeasewiseError):
        return f"leasewise: {error}"
    if isinstance(error, UnavailableError):
        return f"leasewise: the database cannot be used: {error}"
    if isinstance(error, ValidationError) and error.title == "Settings":
        fault = error.errors()[0]
        return f"leasewise: LEASEWISE_{str(fault['loc'][0]).upper()}: {fault['msg']}"
    return None
