"""What earlier releases stored opens whole, on either database, and carries on."""

import gzip
import json
from contextlib import closing
from decimal import Decimal

import pytest
from alembic import command
from sqlalchemy import MetaData, Table, insert

from app.engine.state.memory import STATE_FORMAT
from app.store.database import Database
from app.store.migrate import alembic_config
from tests.store.record_release import FOLDER
from tests.support.api import NEEDED_FIELDS, Caller, running_api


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


def read(file):
    return json.loads(
        gzip.decompress(file.read_bytes()), object_hook=lambda o: bytes.fromhex(o["hex"]) if "hex" in o else o
    )


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.json.gz")), ids=lambda file: file.name)
def test_a_released_database_opens_and_carries_on(empty_database_url, file):
    release = read(file)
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


@pytest.mark.slow
def test_a_database_of_format_1_takes_every_new_call(empty_database_url):
    release = read(FOLDER / "format-1-every-policy.json.gz")
    restore(empty_database_url, release)
    with running_api(empty_database_url) as http:
        tenant = Caller(http, release["key"])
        watcher = tenant.post("/v1/keys", {"scope": "read"})["api_key"]
        for prefix, notes in release["portfolios"].items():
            portfolio, today = Caller(http, release["key"], prefix), "2024-03-13"
            need, before = NEEDED_FIELDS[notes["model"]], Caller(http, watcher, prefix).get("/report")
            longer = portfolio.put("d10", 1, today, start="2024-03-12", end="2024-05-01", **need)
            restored = portfolio.put("d11", 1, today, starts_on=["2024-03-20", "2024-03-27"], **need)
            ended = portfolio.put("d1", 1, today, start="2024-03-02", **need)
            assert (longer["start"], longer["end"], ended["end"]) == (
                "2024-03-12",
                "2024-05-01",
                "2024-03-03",
            )
            assert restored["status"] in ("covered", "scheduled")
            assert [version["version"] for version in portfolio.items("/demands/d10/versions")] == [0, 1]
            assert portfolio.put("d12", 1, today, cancelled=True)["status"] == "cancelled"
            for path, body, answer in notes["calls"]:
                assert portfolio.post(path, body, 200) == answer
            bought = [lease for answer in (longer, restored) for lease in answer["buy"]]
            assert [e["data"]["id"] for e in portfolio.items("/events") if e["type"] == "lease.bought"] == [
                lease["id"] for lease in bought
            ]
            report = portfolio.get("/report")
            assert Decimal(report["lease_cost"]) == Decimal(before["lease_cost"]) + sum(
                Decimal(x["cost"]) for x in bought
            )
            assert report["demands"] == before["demands"] + 1  # d11 is back, and d12 had begun.
            changes = {"policy": "adaptive", "risk_limit": "0", "until": "2024-09-01"}
            if notes["model"] in ("cover", "facility"):
                changes["resources"] = [{**r, "capacity": 1} for r in portfolio.get()["resources"]]
            portfolio.expect(200, "PATCH", "", changes)
            assert (
                portfolio.demand("new", today, start="2024-07-01", end="2024-07-03", **need)["at_risk"]
                == "0.00"
            )
