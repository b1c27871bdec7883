"""The audited state machine with job sites, on the bare engine and through the API on both databases."""

from decimal import Decimal
from random import Random

import pytest

from app.service.report import paged_series, projection, read_model
from tests.api.test_totals import forget_totals
from tests.hire.api_desk import check_lists, check_statements
from tests.hire.contracts import POLICIES
from tests.hire.sites import machine, switching
from tests.hire.sites.auditor import key
from tests.hire.test_state_machine import ReportingDesk, other_server, picture

__all__ = ["other_server"]

ONCE_FAILED = [4, 146, 208, 246, 377, 616, 672, 897, 923, 1119, 1956, 2384, 2715, 6385, 6446]


@pytest.mark.parametrize("seed", [*range(10, 35), *ONCE_FAILED])
def test_every_answer_of_the_engine_passes_the_audit(seed):
    assert machine.run(seed) > 0


@pytest.mark.parametrize("seed", range(25))
def test_units_are_placed_wherever_transfer_comes_and_goes(seed):
    assert switching.run(seed) > 0


def check_moves_and_costs(api, books):
    listed = {move["id"]: move for move in api.items("/moves", limit=7) if move["status"] != "void"}
    standing = {id: move for id, move in books.moves.items() if move.quantity}
    assert {
        id: (m["lease"], m["quantity"], key(m["from"]), key(m["to"]), books.step(m["on"]), Decimal(m["cost"]))
        for id, m in listed.items()
    } == {id: (m.lease, m.quantity, m.origin, m.destination, m.on, m.cost) for id, m in standing.items()}
    report = api.get("/report")
    assert Decimal(report["transfer_cost"]) == sum(move.cost for move in standing.values())
    assert (
        sum(Decimal(site["cost"]) for site in report["sites"]) == Decimal(report["committed"]) == books.spend
    )
    for site in report["sites"]:
        moved_here = (move.cost for move in standing.values() if move.destination == key(site["site"]))
        assert Decimal(site["transfer_cost"]) == sum(moved_here)
        assert Decimal(site["lease_cost"]) >= 0


def by_site(report):
    """A site that was forgotten and came back may be spelt otherwise."""
    return report | {"sites": [site | {"site": key(site["site"])} for site in report["sites"]]}


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_answers_lists_statements_and_the_report_pass_the_audit(
    tenant, other_server, database_kind, monkeypatch, policy
):
    random = Random(f"sites/{database_kind}/{policy}")
    body = machine.site_body(random, policy=policy)
    desk = ReportingDesk(tenant, other_server, random, body)
    audited = machine.SiteMachine(desk, random, body)
    monkeypatch.setattr(paged_series, "PAGE_STEPS", 6)
    monkeypatch.setattr(paged_series, "OPEN_STEPS", 2)
    monkeypatch.setattr(projection, "_WORTH_SAVING", 2)
    monkeypatch.setattr(read_model, "_MAX_PAGES_DRAWN", 1000)
    audited.run(60)
    books = audited.books
    check_lists(desk.api, books)
    check_statements(tenant, "p", books, random)
    check_moves_and_costs(desk.api, books)
    kept, *_, kept_curves = picture(desk.api, books.now - 150)
    forget_totals(desk.api)
    afresh, *_, curves = picture(desk.api, books.now - 150)
    assert by_site(kept) == by_site(afresh)
    assert kept_curves == pytest.approx(curves, abs=1)
