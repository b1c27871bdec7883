from random import Random

import pytest
from msgspec import json

from app.engine.contracts.money import MICROS
from app.engine.models.hire.fleet import Fleet
from app.engine.time.calendar import Length
from app.hindsight.backtest import run_backtest, simulate, spend
from app.hindsight.bookings import BookingEvent
from app.hindsight.optimum import horizon
from app.hindsight.refunds import simulator_for
from app.hindsight.simulator_state import SimulatorState
from tests.support.instances import DAY_0, catalogue_of, on_day, random_catalogue, random_demands

CARD = {1: 100, 7: 400, 28: 1200}
FIELDS = {"permit": {}, "units": {}, "cover": {"item": "a"}, "facility": {"costs": [0]}}


def best_rate(catalogue, *demands):
    return float(run_backtest(catalogue, 1, demands)["policies"]["best_rate"]["committed"])


def test_a_short_record_is_judged_by_committed_cost():
    result = run_backtest(catalogue_of("units", {1: 100, 365: 3000}), 1, [on_day(0, days=3)])
    assert (result["optimum"]["cost"], result["optimum"]["committed"]) == ("24.657534", "300.00")
    assert [result["policies"][name]["committed_ratio"] for name in ("adaptive", "longest")] == [1, 10]
    assert result["policies"]["longest"]["committed_best_rate_savings"] == "-2700.00"
    assert result["lead_with"] == "committed"
    assert "3 days" in result["warnings"][0]


@pytest.mark.parametrize(
    ("card", "days", "lead_with"), [(CARD, 55, "committed"), (CARD, 56, "cost"), ({None: 5000}, 1, "cost")]
)
def test_the_warning_ends_at_twice_the_longest_term(card, days, lead_with):
    result = run_backtest(catalogue_of("permit", card), 1, [on_day(0), on_day(days - 1)])
    assert (result["lead_with"], bool(result["warnings"])) == (lead_with, lead_with == "committed")


@pytest.mark.parametrize("model", FIELDS)
def test_best_rate_uses_what_is_running_and_covers_the_rest_at_the_best_rate(model):
    catalogue, fields = catalogue_of(model, CARD, serves=["a"]), FIELDS[model]
    assert best_rate(catalogue, on_day(0, days=9, **fields)) == 400 + 200
    assert best_rate(catalogue, on_day(0, days=5, **fields), on_day(5, days=4, **fields)) == 400 + 200
    assert best_rate(catalogue, *(on_day(day, at=0, **fields) for day in range(7))) == 700


def test_adaptive_runs_with_the_risk_limit_and_the_end_of_the_work():
    def adaptive(**settings):
        result = run_backtest(catalogue_of("permit", CARD, **settings), 1, [on_day(day) for day in range(58)])
        return result, float(result["policies"]["adaptive"]["at_risk"])

    _, staked = adaptive()
    limited, staked_within = adaptive(risk_limit=300 * MICROS)
    ending, staked_at_the_end = adaptive(until=DAY_0)
    assert staked > 300 >= staked_within > 0 == staked_at_the_end
    assert (limited["risk_limit"], ending["until"]) == ("300.00", "2024-01-01")
    assert limited["policies"]["best_rate"]["at_risk"] == "0.00"


@pytest.mark.parametrize("policy", ["best_rate", "shortest"])
@pytest.mark.parametrize("model", [*FIELDS, "hire"])
def test_a_baseline_spends_what_its_row_in_a_backtest_does(model, policy):
    """Though it takes shortcuts, and is stored and opened again on the way."""
    for seed in range(12):
        random = Random(seed)
        if model == "hire":
            catalogue = catalogue_of("hire", CARD, buy_ahead=Length(days=seed % 3))
        else:
            catalogue = random_catalogue(random, model)
        demands = random_demands(random, catalogue, 20)
        simulator, leases, connections = simulator_for(catalogue, policy, 0, SimulatorState()), [], 0
        for demand in demands:
            simulator.book(BookingEvent(demand.id, demand.at, demand))
            leases += simulator.outcomes.leases
            connections += sum(cost for _, cost in simulator.outcomes.connections)
            simulator = simulator_for(
                catalogue, policy, 0, json.decode(json.encode(simulator.state()), type=SimulatorState)
            )
        until = horizon(catalogue, demands)
        simulator.advance(until - 1)
        spent = spend(leases, connections, until).accrued
        if model == "hire":
            spent = Fleet(simulator.portfolio.account).accrued(until)
        assert spent == simulate(catalogue, policy, 0, demands, lambda _: None).accrued, seed


def test_best_rate_waits_until_a_demand_is_due_and_then_covers_all_of_it():
    later, sooner = on_day(15, at=0, days=2), on_day(10, at=1, days=5)
    assert best_rate(catalogue_of("units", CARD), later, sooner) == 200 + 400
    assert best_rate(catalogue_of("units", CARD, buy_ahead=Length(days=1)), later, sooner) == 400
