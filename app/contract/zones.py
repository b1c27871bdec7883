"""Time zones. A portfolio follows its zone's present rules, and still opens if the name is withdrawn."""

from contextlib import suppress
from functools import cache, lru_cache
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from zoneinfo import TZPATH, ZoneInfo, ZoneInfoNotFoundError, available_timezones


@cache
def names() -> set[str]:
    return available_timezones() - {"localtime"}


def rules_of(name: str) -> bytes | None:
    """The zone's file, to be stored with a portfolio. UTC needs none."""
    if name != "UTC":
        for folder in (files("tzdata.zoneinfo"), *map(Path, TZPATH)):
            with suppress(OSError):
                return folder.joinpath(name).read_bytes()
    return None


@lru_cache(maxsize=1024)
def stored(name: str, rules: bytes | None) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except ZoneInfoNotFoundError:
        # A portfolio of format 1 has no rules of its own. Its steps stay the same in any zone.
        return ZoneInfo("UTC") if rules is None else ZoneInfo.from_file(BytesIO(rules), name)
