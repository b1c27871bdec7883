"""The audited state machine, on the bare engine and through the API on both databases."""

from random import Random

import numpy as np
import pytest

from app.service.report import paged_series, projection, read_model
from tests.api.test_totals import forget_totals, read_model_of
from tests.hire import simulation
from tests.hire.api_desk import ApiDesk, check_lists, check_statements
from tests.hire.contracts import POLICIES, random_body
from tests.hire.machine import Machine
from tests.hire.real_life import RealLifeMachine, real_life_body
from tests.support.api import running_api


@pytest.fixture(scope="module")
def other_server(database_url):
    with running_api(database_url) as http:
        yield http


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_every_answer_of_the_api_passes_the_audit(tenant, other_server, database_kind, policy):
    for run in range(2):
        random = Random(f"{database_kind}/{policy}/{run}")
        body = random_body(random, id=f"p{run}", policy=policy)
        desk = ApiDesk(tenant, other_server, random, body)
        machine = Machine(desk, random, body)
        machine.run(60)
        check_lists(desk.api, machine.books)


def picture(portfolio, first):
    """The report, and what the charts are drawn from."""
    seen = read_model_of(portfolio)
    steps = range(first, first + 200, 3)
    curves = np.array([*seen.unit_steps_by(steps), *seen.accrued_by(steps).values()])
    return portfolio.get("/report"), set(seen.lots(steps[0], steps[-1])), seen.missed_steps, curves


class ReportingDesk(ApiDesk):
    """Often asks for the report, so that its projection is stored on the way."""

    def call(self, name, *arguments):
        if self.random.random() < 0.3:
            self.api.get("/report")
        return super().call(name, *arguments)


@pytest.mark.slow
@pytest.mark.parametrize("run", range(2))
def test_real_life_passes_the_audit_in_answers_lists_statements_and_the_report(
    tenant, other_server, database_kind, monkeypatch, run
):
    random = Random(f"{database_kind}/{run}")
    body = real_life_body(random, policy=random.choice(POLICIES))
    desk = ReportingDesk(tenant, other_server, random, body)
    machine = RealLifeMachine(desk, random, body)
    monkeypatch.setattr(paged_series, "PAGE_STEPS", 6)
    monkeypatch.setattr(paged_series, "OPEN_STEPS", 2)
    monkeypatch.setattr(projection, "_WORTH_SAVING", 2)
    monkeypatch.setattr(read_model, "_MAX_PAGES_DRAWN", 1000)
    machine.run(60)
    check_lists(desk.api, machine.books)
    check_statements(tenant, "p", machine.books, random)
    *kept, kept_curves = picture(desk.api, machine.books.now - 150)
    forget_totals(desk.api)
    *afresh, curves = picture(desk.api, machine.books.now - 150)
    for one, other in zip(kept, afresh, strict=True):
        assert one == other
    assert kept_curves == pytest.approx(curves, abs=1)


@pytest.mark.parametrize("seed", range(40))
def test_real_life_passes_the_audit_on_the_engine(seed):
    assert simulation.run_real_life(seed) > 0


@pytest.mark.parametrize("seed", range(40))
def test_every_answer_of_the_engine_passes_the_audit(seed):
    assert simulation.run(seed) > 0


@pytest.mark.parametrize("seed", [839, 906])
def test_a_booking_is_not_called_covered_by_a_unit_that_the_same_answer_releases(seed):
    assert simulation.run(seed)


def test_a_change_moves_its_start_where_stock_would_not_last_from_the_promised_one():
    assert simulation.run(1295)
