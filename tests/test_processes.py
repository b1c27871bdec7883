"""Each child process gets the environment that it needs, and none of the server's secrets."""

import json
import os

import pytest
from sqlalchemy import make_url, select

from app.service.report import refresher
from app.store.totals import totals
from tests.files.reading import unit_steps
from tests.support.api import new_tenant, on, running_api
from tests.support.databases import scratch_database
from tests.support.servers import wait_until

CALENDAR = "BEGIN:VCALENDAR\nBEGIN:VEVENT\nUID:a\nDTSTART:20240304\nEND:VEVENT\nEND:VCALENDAR\n"

SECRETS = {
    "LEASEWISE_ADMIN_KEY": "an-admin-key-for-this-test",
    "leasewise_admin_key": "an-admin-key-for-this-test",  # Settings are read in any letter case.
    "LEASEWISE_API_KEY": "a-tenant-key",
    "PAYROLL_TOKEN": "of-another-program",
}
DATABASE_SETTINGS = {
    "PGPASSWORD": os.environ.get("PGPASSWORD", "a-password"),
    "PGAPPNAME": "leasewise-test",
    "KRB5CCNAME": "MEMORY:test",
}
RUNTIME_SETTINGS = {"TZ": "Europe/Berlin", "LC_TIME": "C", "HOME": os.environ.get("HOME", "/")}

# Python runs a `sitecustomize` module at start-up, so this sees what the child itself sees.
RECORDER = """
import json, os, pathlib, sys
record = pathlib.Path(__file__).with_name(str(os.getpid()))
record.write_text(json.dumps([" ".join(sys.orig_argv), dict(os.environ)]))
record.rename(record.with_suffix(".json"))
"""


@pytest.fixture
def inherited(tmp_path, monkeypatch):
    """Sets the variables above. Gives a function that says which of them the children of a module received.

    A server that other tests share may start a child of its own meanwhile.
    """
    variables = SECRETS | DATABASE_SETTINGS | RUNTIME_SETTINGS
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    (tmp_path / "sitecustomize.py").write_text(RECORDER)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    def received(module):
        records = (json.loads(record.read_text()) for record in tmp_path.glob("*.json"))
        pairs = (pair for command, given in records if module in command for pair in given.items())
        return {name: value for name, value in pairs if name in variables}

    return received


def wait_for_totals(database_url, monkeypatch):
    """Posts enough demands to start the report's child, and returns the totals' rows once it wrote them."""
    monkeypatch.setattr(refresher, "_FIRST_ENTRIES", 100)
    monkeypatch.setattr(refresher, "_ENTRIES_PER_UPDATE", 100)
    with running_api(database_url) as http:
        portfolio = new_tenant(http).portfolio(policy="shortest")
        portfolio.post("/demands/batch", {"demands": [{"id": f"d{n}", "at": on(n)} for n in range(120)]})
        database = http.app.state.gateway.service.database
        return wait_until(lambda: database.rows(select(totals.c.entry)))


def test_the_file_parser_gets_no_secret(inherited):
    assert unit_steps(CALENDAR) == 1
    assert inherited("unpacking.child") == RUNTIME_SETTINGS


def test_a_backtest_gets_no_secret(inherited, tmp_path):
    with running_api(f"sqlite:///{tmp_path / 'test.db'}") as http:
        portfolio = new_tenant(http).portfolio()
        portfolio.demand("d", on(0))
        job = f"/backtests/{portfolio.post('/backtests', status=202)['id']}"
        wait_until(lambda: portfolio.get(job)["status"] in ("done", "failed"))
        assert portfolio.get(job)["status"] == "done"
    assert inherited("backtesting.child_process") == RUNTIME_SETTINGS


def test_the_reports_child_gets_the_database_settings_and_no_other_secret(inherited, tmp_path, monkeypatch):
    assert wait_for_totals(f"sqlite:///{tmp_path / 'test.db'}", monkeypatch) == [(120,)]
    assert inherited("refresher_process") == RUNTIME_SETTINGS | DATABASE_SETTINGS


def test_the_reports_child_finds_a_database_that_only_the_environment_names(tmp_path, monkeypatch):
    with scratch_database("postgresql", tmp_path) as text:
        url = make_url(text)
        monkeypatch.setenv("PGDATABASE", url.database)
        assert wait_for_totals(url.set(database="").render_as_string(False), monkeypatch) == [(120,)]


def test_a_child_ignores_another_app_in_the_working_folder_or_on_the_path(tmp_path, monkeypatch):
    (tmp_path / "app.py").write_text("raise SystemExit('this is another app')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    assert wait_for_totals(f"sqlite:///{tmp_path / 'test.db'}", monkeypatch) == [(120,)]
