"""What every policy of `hire` must do. The state machine checks each answer; these compare whole runs."""

from random import Random

import pytest
from msgspec.structs import replace

from app.engine.portfolio import Portfolio
from app.engine.registry import MODELS
from app.engine.state.memory import Memory
from tests.hire.contracts import catalogue_of, hire_body, random_body
from tests.hire.playing import DAY_0, horizon, job, play, random_jobs
from tests.hire.sites.playing import at_sites

pytestmark = [
    pytest.mark.parametrize("policy", [*MODELS["hire"].policies, "best_rate"]),
    pytest.mark.parametrize("transfer", [None, "12"], ids=["no sites", "sites"]),
]


def instances(count, transfer):
    for seed in range(count):
        random = Random(seed)
        body = random_body(random, transfer=transfer)
        body["resources"][0].pop("stock", None)
        catalogue = catalogue_of(body)
        yield catalogue, at_sites(random, random_jobs(random, catalogue, 15, gaps=[0, 1, 2, 9]))


def instructions(answers):
    return [(a.buy, a.release, a.move) for a in answers if a.buy or a.release or a.move]


def reopened(portfolio):
    portfolio.memory.mark_saved(portfolio.memory.changes())
    return Portfolio(portfolio.catalogue, portfolio.policy_name, 1, Memory(portfolio.memory.saved))


def test_decisions_are_equal_however_often_the_state_is_reloaded(policy, transfer):
    for catalogue, demands in instances(6, transfer):
        kept, reloaded = Portfolio(catalogue, policy, 1), Portfolio(catalogue, policy, 1)
        for step in range(demands[0].at, horizon(catalogue, demands)):
            assert kept.advance(step) == (reloaded := reopened(reloaded)).advance(step)
            for demand in (demand for demand in demands if demand.at == step):
                assert kept.post([demand]) == (reloaded := reopened(reloaded)).post([demand])
        assert kept.memory.changes() == reopened(reloaded).memory.saved


def test_advancing_only_when_due_decides_like_advancing_on_every_step(policy, transfer):
    for catalogue, demands in instances(8, transfer):
        daily, sparing, answers = Portfolio(catalogue, policy, 1), Portfolio(catalogue, policy, 1), []
        for step in range(demands[0].at, horizon(catalogue, demands)):
            arrivals = [demand for demand in demands if demand.at == step]
            if arrivals or (sparing.next_due or step + 1) <= step:
                answers.append(sparing.advance(step))
            answers += [sparing.post([demand])[0] for demand in arrivals]
        assert instructions(answers) == instructions(play(daily, demands))


def test_nothing_is_hired_for_what_own_leases_serve(policy, transfer):
    for catalogue, demands in instances(3, transfer and "0"):
        portfolio = Portfolio(catalogue, policy, 1)
        portfolio.hold(0, demands[0].at, horizon(catalogue, demands), 100)
        assert not any(answer.buy or answer.release for answer in play(portfolio, demands))


def test_a_cancelled_demand_leaves_its_hire_to_the_next(policy, transfer):
    portfolio = Portfolio(catalogue_of(hire_body(transfer=transfer)), policy, 1)
    portfolio.cancel(portfolio.post([job(0, 5, 3)])[0].promise)
    assert portfolio.post([job(0, 2, 3)])[0].buy == []


def test_in_the_end_everything_goes_back_and_the_fleet_is_forgotten(policy, transfer):
    portfolio = Portfolio(catalogue_of(hire_body(transfer=transfer)), policy, 1)
    answers = list(
        play(portfolio, at_sites(Random(1), [job(day, 3, 1 + day % 4) for day in range(40)]), DAY_0 + 200)
    )
    hired, released = (
        sum(x.quantity for a in answers for x in getattr(a, name)) for name in ("buy", "release")
    )
    assert (released, portfolio.next_due, portfolio.rules.fleet.hires()) == (hired, None, [])


def test_the_state_of_100000_units_is_as_small_as_that_of_10(policy, transfer):
    sizes = []
    for scale in (10, 100_000):
        portfolio = Portfolio(catalogue_of(hire_body(transfer=transfer)), policy, 1)
        demands = [replace(job(day, 1 + day % 5), quantity=scale * (1 + day % 3)) for day in range(0, 90, 2)]
        answers = play(portfolio, at_sites(Random(1), demands))
        records = sum(len(answer.buy) + len(answer.release) + len(answer.move) for answer in answers)
        sizes.append((records, sum(len(record or b"") for record in portfolio.memory.changes().values())))
    assert all(large <= 2 * small for small, large in zip(*sizes, strict=True))
