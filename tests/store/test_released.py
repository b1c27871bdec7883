"""What earlier releases stored opens whole, on either database, and carries on."""

import gzip
import json
from contextlib import closing

import pytest
from alembic import command
from sqlalchemy import MetaData, Table, insert

from app.engine.memory import STATE_FORMAT
from app.store.database import Database
from app.store.migrate import alembic_config
from tests.store.record_release import FOLDER
from tests.support.api import Caller, running_api


def restore(url, release):
    with closing(Database(url)) as database, database.transaction() as transaction:
        config = alembic_config()
        config.attributes["connection"] = transaction.connection
        command.upgrade(config, release["revision"])
        for name, rows in release["tables"].items():
            if rows:
                transaction.execute(
                    insert(Table(name, MetaData(), autoload_with=transaction.connection)), rows
                )


def as_released(now, then):
    """Without the fields that have been added since, and the wording of reasons."""
    if isinstance(then, dict):
        return {key: then[key] if key == "reason" else as_released(now[key], then[key]) for key in then}
    if isinstance(then, list):
        return [as_released(*pair) for pair in zip(now, then, strict=True)]
    return pytest.approx(now) if isinstance(then, float) else now


def test_the_present_format_is_recorded():
    assert (FOLDER / f"format-{STATE_FORMAT}.json.gz").exists()


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.json.gz")), ids=lambda file: file.name)
def test_a_released_database_opens_and_carries_on(empty_database_url, file):
    release = json.loads(
        gzip.decompress(file.read_bytes()), object_hook=lambda o: bytes.fromhex(o["hex"]) if "hex" in o else o
    )
    restore(empty_database_url, release)
    with running_api(empty_database_url) as http:
        for prefix, notes in release["portfolios"].items():
            portfolio = Caller(http, release["key"], prefix)
            for path, body, answer in notes["calls"]:
                assert portfolio.post(path, body, 200) == answer
            for path, answer in notes["reads"].items():
                assert as_released(portfolio.get(path), answer) == answer
            batch, answer = notes["next"]
            continued = portfolio.post("/demands/batch", batch)
            if (
                notes["policy"] != "adaptive"
            ):  # A learner may get better; an algorithm's next step may not change.
                assert as_released(continued, answer) == answer
