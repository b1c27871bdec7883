from zoneinfo import ZoneInfo

import pytest

from app.files import FileError, ReadOptions, read_demands

NEW_YORK = ZoneInfo("America/New_York")


def read(content, *, step="day", max_rows=1000, resources=None, unused=(), reads_sites=False, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_demands(
        data,
        step=step,
        zone=NEW_YORK,
        options=ReadOptions(**options),
        max_rows=max_rows,
        resources=resources,
        unused=unused,
        reads_sites=reads_sites,
    )


def bodies(content, **settings):
    return [row.body for row in read(content, **settings).rows]


def refusal(content, **settings):
    with pytest.raises(FileError) as caught:
        read(content, **settings)
    return caught.value


def places(error):
    return [(problem.row, problem.column) for problem in error.problems]


def unit_steps(content, **settings):
    return sum(row.period.steps * row.body.get("quantity", 1) for row in read(content, **settings).rows)
