"""A firm starts from where it is: with hires that are out, machines that it owns, and jobs with no end."""

from decimal import Decimal

import pytest

from tests.hire.firm import YARD, advance, book, enter, every_policy, instructions, savings, spent, yard
from tests.support.api import on
from tests.support.servers import wait_until

DEARER = YARD | {"id": "depot", "prices": {"day": "110", "week": "330", "month": "880"}}


def backtest(portfolio, body=None, **params):
    job = f"/backtests/{portfolio.expect(202, 'POST', '/backtests', body, params=params)['id']}"
    wait_until(lambda: portfolio.get(job)["status"] in ("done", "failed"))
    return portfolio.get(job)["result"]


@every_policy
def test_a_firm_goes_live_without_ordering_or_releasing_anything_needlessly(tenant, policy):
    portfolio = yard(tenant, policy, others=[DEARER], buy_ahead="P1D", call_off="P1D")
    portfolio.post("/leases", {"id": "ours", "quantity": 3})
    enter(portfolio, "C-1", 10, quantity=2, reference="Contract 1")
    enter(portfolio, "C-2", 97, "depot")
    enter(portfolio, "C-3", 72)
    assert portfolio.get()["clock"] is None
    first_day = [
        book(portfolio, "bridge", 1, at=100, start=10, quantity=5),
        book(portfolio, "school", 1, at=100, start=97, end=120),
        book(portfolio, "roof", 1, at=100, start=95, end=110),
        book(portfolio, "car park", 1, at=100, start=110, end=120),
    ]
    past = [{"id": f"h{n}", "at": on(9 * n), "duration": "P3D"} for n in range(10)]
    portfolio.post("/history", {"demands": past})
    assert instructions(*first_day, *advance(portfolio, 100, 119)) == []
    assert [answer["status"] for answer in first_day] == ["covered"] * 4
    assert (portfolio.get("/demands/bridge")["end"], savings(portfolio)) == (None, (0, 0))

    ended = book(portfolio, "bridge", 2, at=120, start=10, end=120, quantity=5)
    later = instructions(ended, *advance(portfolio, 120, 190))
    assert sorted({release["lease"] for release in later}) == ["C-1", "C-2", "C-3"]
    assert portfolio.get("/hires")["units"] == 0
    if guard := portfolio.get("/report")["guard"]:
        assert Decimal(guard["spend"]) <= Decimal(guard["bound"])


@every_policy
@pytest.mark.parametrize("has_started", [False, True])
def test_an_idle_hire_goes_back_on_the_day_after_it_was_entered_and_saves_nothing(
    tenant, policy, has_started
):
    portfolio = yard(tenant, policy)
    if has_started:
        advance(portfolio, 7)
    hire = enter(portfolio, "lift 7", 0)
    assert [hire[name] for name in ("id", "start", "end", "out")] == ["lift 7", on(0), None, 1]
    same_day = portfolio.post("/advance", {"id": "again", "at": on(7)})
    assert (instructions(same_day), "time to send the bookings" in same_day["reason"]) == ([], True)
    (release,) = instructions(*advance(portfolio, 8))
    assert (release["lease"], release["end"], release["cost"]) == ("lift 7", on(8), "650.00")
    assert (spent(portfolio), savings(portfolio)) == (650, (0, 0))


def test_no_busy_unit_goes_back_in_the_place_of_one_whose_booking_is_yet_to_come(tenant):
    portfolio = yard(tenant, "shortest")
    book(portfolio, "job", 1, at=0, start=0, end=30)
    advance(portfolio, 1, 9)
    enter(portfolio, "theirs", 5)
    assert instructions(portfolio.post("/advance", {"id": "again", "at": on(9)})) == []


def test_a_hire_that_is_paid_for_stays_although_nothing_is_booked(tenant):
    portfolio = yard(tenant)
    advance(portfolio, 300)
    enter(portfolio, "long out", 0)
    assert [release["end"] for release in instructions(*advance(portfolio, 301, 310))] == [on(308)]
    assert portfolio.get("/report")["guard"]["spend"] == "0.00"


def test_a_hire_is_entered_once_and_never_called_off(tenant):
    portfolio = yard(tenant, buy_ahead="P5D", call_off="P0D")
    advance(portfolio, 0)
    body = {"id": "theirs", "resource": "yard", "start": on(4)}
    assert portfolio.post("/hires", body) == portfolio.post("/hires", body, 200)
    assert portfolio.post("/hires", body | {"quantity": 2}, 409)["code"] == "id_conflict"
    assert portfolio.post("/leases", {"id": "theirs"}, 409)["code"] == "id_conflict"
    portfolio.post("/hires", body | {"id": "ls_7"}, 422)
    portfolio.post("/hires", body | {"id": "old", "start": "1950-01-01"}, 422)
    assert instructions(*advance(portfolio, 1, 3)) == []
    tenant.portfolio("units", id="prepaid").post("/hires", body | {"resource": "supplier"}, 422)


@every_policy
def test_a_booking_with_no_end_keeps_its_machine_until_it_gets_one(tenant, policy):
    portfolio = yard(tenant, policy, notice="P2D")
    job = portfolio.demand("job", on(0), open_ended=True)
    assert (job["end"], job["status"], len(job["buy"])) == (None, "covered", 1)
    assert instructions(*advance(portfolio, 1, 45)) == []
    report = portfolio.get("/report")
    assert (report["horizon"], report["utilisation"]) == (on(46), 1)
    assert book(portfolio, "job", 1, at=45, start=0, end=56)["end"] == on(56)
    (release,) = instructions(*advance(portfolio, 46, 120))
    assert release["end"] == on(56) or (policy == "primal-dual" and release["end"] > on(56))


def test_an_open_ended_booking_teaches_no_more_than_the_job_that_it_turns_out_to_be(tenant):
    def release_day(id, end):
        portfolio = yard(tenant, id=id)
        book(portfolio, "job", 1, at=0, start=0, end=end)
        advance(portfolio, 1, 55)
        book(portfolio, "job", 2, at=55, start=0, end=56)
        return [release["end"] for release in instructions(*advance(portfolio, 56, 90))]

    assert release_day("open", None) == release_day("known", 56) == [on(56)]


@pytest.mark.parametrize(
    ("model", "fields", "pointer"),
    [
        ("hire", {"duration": "P1D"}, "/open_ended"),
        ("hire", {"end": on(3)}, "/open_ended"),
        ("units", {}, "/open_ended"),
    ],
)
def test_open_ended_stands_in_place_of_an_end_and_only_in_hire(tenant, model, fields, pointer):
    refusal = tenant.portfolio(model).demand("job", on(0), 422, open_ended=True, **fields)
    assert [error["pointer"] for error in refusal["errors"]] == [pointer]


def test_an_open_ended_booking_that_the_stock_cannot_serve_is_refused_in_plain_words(tenant):
    refusal = yard(tenant, stock=1).demand("job", on(0), 422, open_ended=True, quantity=2)
    assert f"1 unit is missing from {on(0)} on" in refusal["detail"]


def test_in_history_and_backtests_an_open_ended_booking_lasts_as_long_as_the_record(tenant):
    portfolio = yard(tenant)
    past = [{"id": "open", "at": on(0), "open_ended": True}, {"id": "short", "at": on(21), "duration": "P7D"}]
    assert portfolio.post("/history", {"demands": past})["imported"] == 2
    assert backtest(portfolio, {"demands": past})["optimum"]["cost"] == "1600.00"
    book(portfolio, "live", 1, at=30, start=30)
    advance(portfolio, 36)
    result = backtest(portfolio)
    assert {result["optimum"]["cost"], *(policy["cost"] for policy in result["policies"].values())} == {
        "550.00"
    }


@pytest.mark.parametrize("model", ["units", "hire"])
def test_owned_machines_serve_first_and_count_in_a_backtest_if_asked(tenant, model):
    portfolio = tenant.portfolio(model, resources=[{"id": "yard", "prices": YARD["prices"]}])
    owned = portfolio.post("/leases", {"id": "diggers", "quantity": 3})
    assert [owned[name] for name in ("resource", "end", "cost")] == [None, None, None]
    served = portfolio.demand("a", on(0), duration="P7D", quantity=3)
    assert (served["buy"], served["served_by"], served["reason"]) == ([], [], "Your own machines cover it.")
    assert portfolio.demand("b", on(0), duration="P7D")["buy"][0]["quantity"] == 1
    counted, ignored = backtest(portfolio, own=True), backtest(portfolio)
    assert (counted["optimum"]["committed"], counted["policies"]["best_rate"]["cost"]) == ("300.00", "300.00")
    assert (ignored["optimum"]["committed"], "not counted" in ignored["warnings"][0]) == ("1200.00", True)
    assert Decimal(portfolio.get("/report")["best_rate_cost"]) <= 300


def test_a_machine_that_is_sold_is_replaced_in_the_baselines_too(tenant):
    portfolio = yard(tenant)
    portfolio.post("/leases", {"id": "diggers", "quantity": 3})
    book(portfolio, "job", 1, at=0, start=0, end=7, quantity=3)
    assert portfolio.post("/leases/diggers/void", {"id": "sold", "quantity": 1})["buy"][0]["quantity"] == 1
    advance(portfolio, 1, 6)
    assert (portfolio.get("/leases/diggers")["quantity"], spent(portfolio)) == (2, 550)
    assert savings(portfolio) == (0, 0)


@pytest.mark.parametrize(
    ("model", "body", "pointer"),
    [
        ("permit", {}, "/resource"),
        ("hire", {"end": on(9)}, "/resource"),
        ("hire", {"resource": "supplier", "start": on(0)}, "/end"),
        ("hire", {"resource": "supplier", "end": None}, "/start"),
    ],
)
def test_a_lease_that_is_neither_owned_nor_complete_is_refused(tenant, model, body, pointer):
    refusal = tenant.portfolio(model).post("/leases", {"id": "x", **body}, 422)
    assert [error["pointer"] for error in refusal["errors"]] == [pointer]


def test_owned_machines_get_a_start_that_a_timestamp_can_show(tenant):
    portfolio = tenant.portfolio("hire", step="hour", timezone="Africa/Monrovia")
    assert portfolio.post("/leases", {"id": "ours"})["start"] == "1980-01-01T00:00:00+00:00"
