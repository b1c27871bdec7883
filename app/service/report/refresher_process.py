"""The refresher's child process, which brings stored projections up to date.

Each line of standard input names a database and a portfolio. For each it writes one line: null, or the
traceback of a failure. It ends when its input does, and so also when its server is killed.
"""

import os
import sys
import traceback
from contextlib import suppress
from functools import cache

import msgspec

from app.service.errors import NotFoundError
from app.service.report.projection import catch_up
from app.store.database import Database, UnavailableError
from app.store.portfolios import Address


@cache
def _database(url: str, timeout_s: float) -> Database:
    return Database(url, pool_size=1, timeout_s=timeout_s)


def _update(line: bytes) -> str | None:
    url, timeout_s, address = msgspec.json.decode(line, type=tuple[str, float, Address])
    try:
        with suppress(NotFoundError, UnavailableError):
            catch_up(_database(url, timeout_s), address)
    except Exception:
        return traceback.format_exc()
    return None


def main() -> None:
    with suppress(BrokenPipeError):
        for line in sys.stdin.buffer:
            os.write(sys.stdout.fileno(), msgspec.json.encode(_update(line)) + b"\n")


if __name__ == "__main__":
    main()
