"""Hire as a booking system meets it."""

import pytest

from tests.hire.contracts import POLICIES, PRICES, TERMS, WEEKDAYS, YARD, hire_body
from tests.support.api import Caller


@pytest.fixture
def hire(tenant):
    def create(*resources, **fields):
        tenant.post("/v1/portfolios", hire_body(*resources, **fields))
        return Caller(tenant.http, tenant.key, "/v1/portfolios/p")

    return create


def advance(portfolio, at):
    return portfolio.post("/advance", {"id": at, "at": at})


def hired(answer):
    return [(lease["resource"], lease["quantity"], lease["start"], lease["cost"]) for lease in answer["buy"]]


def released(answer):
    return [(back["lease"], back["quantity"], back["end"], back["cost"]) for back in answer["release"]]


def test_a_job_is_hired_for_kept_while_paid_and_handed_back(hire):
    lifts = hire()
    decision = lifts.demand("job", "2026-03-02", duration="P4D", quantity=2)
    lease = {
        "id": "ls_1",
        "resource": "yard",
        "term": None,
        "quantity": 2,
        "start": "2026-03-02",
        "end": None,
    }
    assert (decision["status"], decision["buy"], decision["release"]) == (
        "covered",
        [lease | {"cost": "700.00"}],
        [],
    )
    assert (lifts.get()["buy_ahead"], lifts.get()["next_due"]) == ("P0D", "2026-03-06")
    lifts.demand("later", "2026-03-02", start="2026-05-01", quantity=2)

    kept = advance(lifts, "2026-03-06")
    assert kept["reason"] == (
        "Keep 2 idle units: the first is booked again on 2026-05-01, and they are paid for until 2026-03-09."
    )
    running = {"lease": "ls_1", "resource": "yard", "reference": None, "quantity": 2, "start": "2026-03-02"}
    assert lifts.get("/hires")["hires"] == [running | {"bill": "1100.00", "paid_until": "2026-03-09"}]

    back = advance(lifts, "2026-03-09")
    assert back["release"] == [
        {"id": "rl_1", "lease": "ls_1", "quantity": 2, "end": "2026-03-09", "cost": "1100.00"}
    ]
    assert back["reason"].startswith(
        "Hand back 2 units to yard today: nothing is booked for them for 53 days, "
        "and today starts a new week at up to 300.00 USD each"
    )
    assert back["next_due"] == "2026-05-01"
    out = lifts.get("/hires")
    assert (out["units"], out["hires"], out["spend"]) == (0, [], "1100.00")
    assert out["hand_back"] == lifts.get("/leases/ls_1")["releases"] == [lifts.get("/releases/rl_1")]
    assert [lifts.get(f"/demands/{id}")["served_by"] for id in ("job", "later")] == [["yard"], []]


def test_shortest_gives_notice_for_the_first_idle_step_and_no_earlier(hire):
    lifts = hire({"notice": "P2D"}, policy="shortest")
    short = lifts.demand("short", "2026-03-02")
    assert hired(short) == [("yard", 1, "2026-03-02", "450.00")]
    assert released(short) == [("ls_1", 1, "2026-03-04", "450.00")]
    lifts.demand("long", "2026-03-04", duration="P9D")
    assert lifts.get()["next_due"] == "2026-03-11"
    assert released(advance(lifts, "2026-03-10")) == []
    assert released(advance(lifts, "2026-03-11")) == [("ls_2", 1, "2026-03-13", "750.00")]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_booking_is_hired_for_at_the_lead_time_or_at_once(hire, policy):
    lifts = hire(buy_ahead="P3D", policy=policy)
    early = lifts.demand("early", "2026-03-02", start="2026-03-12")
    assert (early["status"], early["buy"], lifts.get()["next_due"]) == ("scheduled", [], "2026-03-09")
    assert hired(advance(lifts, "2026-03-09")) == [("yard", 1, "2026-03-12", "350.00")]
    assert lifts.get("/demands/early")["status"] == "covered"
    assert hired(lifts.demand("late", "2026-03-09", start="2026-03-10")) == [
        ("yard", 1, "2026-03-10", "350.00")
    ]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_missed_advance_costs_rent_and_no_cover(hire, policy):
    lifts = hire(policy=policy)
    lifts.demand("first", "2026-03-02")
    lifts.demand("second", "2026-03-02", start="2026-03-05")
    assert advance(lifts, "2026-03-11")["missed"] == []
    assert lifts.get("/leases/ls_1")["bill"] == "750.00"


@pytest.mark.parametrize("policy", POLICIES)
def test_stock_overflows_to_the_next_supplier_and_then_refuses(hire, policy):
    lifts = hire({"stock": 2}, {"id": "dear", "stock": 1, "delivery": "300"}, policy=policy)
    assert sorted(hired(lifts.demand("a", "2026-03-02", duration="P9D", quantity=3))) == [
        ("dear", 1, "2026-03-02", "525.00"),
        ("yard", 2, "2026-03-02", "700.00"),
    ]
    refused = lifts.demand("b", "2026-03-02", 422, start="2026-03-10")
    assert (refused["code"], "1 unit is missing on 2026-03-10" in refused["detail"]) == ("unservable", True)
    assert lifts.demand("c", "2026-03-02", latest_start="2026-03-20")["start"] == "2026-03-11"


def test_stock_that_is_ordered_for_later_serves_until_then(hire):
    lifts = hire({"stock": 1}, buy_ahead="P5D")
    lifts.demand("later", "2026-03-02", start="2026-03-06")
    now = lifts.demand("now", "2026-03-02", duration="P2D")
    assert (hired(now), released(now)) == (
        [("yard", 1, "2026-03-02", "350.00")],
        [("ls_2", 1, "2026-03-06", "550.00")],
    )


@pytest.mark.parametrize("policy", POLICIES)
def test_a_unit_that_could_not_be_hired_again_stays_for_its_booking(hire, policy):
    lifts = hire(policy=policy)
    lifts.demand("now", "2026-03-02", quantity=2)
    lifts.demand("later", "2026-03-02", start="2026-09-01")
    lifts.expect(200, "PATCH", "", {"resources": [{"id": "yard", "retired": True}]})
    assert lifts.post("/leases/ls_1/release", {"id": "all"}, 422)["code"] == "unservable"
    advance(lifts, "2026-06-22")
    assert lifts.get("/leases/ls_1")["out"] == 1


def test_each_length_of_job_goes_to_the_supplier_that_is_cheapest_for_it(hire):
    lifts = hire({}, {"id": "near", "prices": {"day": "90"}, "delivery": 0, "collection": 0})
    jobs = [{"id": "short", "at": "2026-03-02"}, {"id": "long", "at": "2026-03-02", "duration": "P20D"}]
    decisions = lifts.post("/demands/batch", {"demands": jobs})["decisions"]
    assert sorted(lease["resource"] for decision in decisions for lease in decision["buy"]) == [
        "near",
        "yard",
    ]


def test_a_batch_hires_one_unit_for_jobs_that_follow_one_another(hire):
    jobs = [{"id": day, "at": "2026-03-02", "start": f"2026-03-{day}"} for day in ("05", "04", "03")]
    decisions = hire(buy_ahead="P7D").post("/demands/batch", {"demands": jobs})["decisions"]
    assert list(map(hired, decisions)) == [[("yard", 1, "2026-03-03", "350.00")], [], []]


def test_a_job_with_slack_takes_a_paid_unit_or_follows_on_another_job(hire):
    lifts = hire()
    lifts.demand("now", "2026-03-02", duration="P4D")
    lifts.demand("later", "2026-03-02", start="2026-04-10", duration="P2D")
    assert lifts.demand("paid", "2026-03-02", latest_start="2026-03-30")["start"] == "2026-03-06"
    assert (
        lifts.demand("next", "2026-03-02", start="2026-04-01", latest_start="2026-04-30")["start"]
        == "2026-04-09"
    )


def test_a_hire_keeps_the_prices_of_its_order(hire):
    lifts = hire(policy="shortest")
    lifts.demand("old", "2026-03-02", duration="P2D")
    lifts.expect(200, "PATCH", "", {"resources": [{**YARD, "prices": {"day": "10"}, "collection": 0}]})
    lifts.demand("new", "2026-03-02", duration="P2D")
    assert sorted(released(advance(lifts, "2026-03-04"))) == [
        ("ls_1", 1, "2026-03-04", "450.00"),
        ("ls_2", 1, "2026-03-04", "145.00"),
    ]


def test_a_job_that_is_cut_short_frees_its_unit_in_the_same_answer(hire):
    lifts = hire(policy="shortest")
    lifts.demand("job", "2026-03-02", duration="P20D")
    ended = {"version": 1, "at": "2026-03-04", "start": "2026-03-02", "end": "2026-03-04"}
    assert released(lifts.expect(201, "PUT", "/demands/job", ended)) == [("ls_1", 1, "2026-03-04", "450.00")]


def test_a_booking_whose_unit_went_back_is_scheduled_again(hire):
    lifts = hire(policy="shortest")
    lifts.demand("first", "2026-03-02", duration="P5D")
    assert lifts.demand("second", "2026-03-02", start="2026-03-07")["status"] == "covered"
    lifts.post("/demands/first/cancel", status=200)
    assert advance(lifts, "2026-03-03")["next_due"] == "2026-03-07"
    assert lifts.get("/demands/second")["status"] == "scheduled"


def test_a_users_release_is_replaced_and_can_be_taken_back(hire):
    lifts = hire()
    lifts.demand("job", "2026-03-02", duration="P9D", quantity=3)
    advance(lifts, "2026-03-04")
    answer = lifts.post("/leases/ls_1/release", {"id": "broken", "quantity": 1})
    assert (released(answer), hired(answer)) == (
        [("ls_1", 1, "2026-03-04", "450.00")],
        [("yard", 1, "2026-03-04", "350.00")],
    )
    assert lifts.post("/leases/ls_1/release", {"id": "broken", "quantity": 1}, 200) == answer
    assert lifts.post("/leases/ls_1/release", {"id": "broken"}, 409)["code"] == "id_conflict"

    assert lifts.post("/releases/rl_1/void", {"id": "stayed"})["voided"] == "rl_1"
    assert lifts.post("/releases/rl_1/void", {"id": "again"}, 409)["code"] == "already_void"
    assert (lifts.get("/hires")["units"], lifts.get("/releases/rl_1")["status"]) == (4, "void")
    assert released(lifts.post("/leases/ls_1/release", {"id": "all", "end": "2026-03-10T09:00:00Z"})) == [
        ("ls_1", 3, "2026-03-11", "2250.00")
    ]
    assert [release["id"] for release in lifts.items("/releases", after="rl_1")] == ["rl_2"]


def test_a_release_that_cannot_be_made_says_why(hire, tenant):
    lifts = hire({"notice": "P3D"})
    lifts.demand("job", "2026-03-02", duration="P9D", quantity=2)
    lifts.post("/leases", {"id": "mine", "resource": "yard", "start": "2026-04-01", "end": None})
    for lease, body, cause in [
        ("ls_1", {"quantity": 3}, "only 2 units"),
        ("ls_1", {"end": "2026-03-04"}, "2026-03-05 at the earliest"),
        ("ls_1", {"end": "2126-03-04"}, "at most 10 years"),
        ("mine", {}, "your own"),
    ]:
        assert cause in lifts.post(f"/leases/{lease}/release", {"id": "r", **body}, 422)["detail"]
    lifts.post("/leases/ls_9/release", {"id": "r"}, 404)
    lifts.post("/releases/rl_9/void", {"id": "r"}, 404)
    lifts.post("/leases/ls_1/void", {"id": "v"})
    assert lifts.post("/leases/ls_1/release", {"id": "r"}, 409)["code"] == "already_void"
    prepaid = tenant.portfolio(id="prepaid")
    prepaid.demand("job", "2026-03-02")
    assert "only the model hire" in prepaid.post("/leases/ls_1/release", {"id": "r"}, 422)["detail"]


def test_own_leases_are_used_first_and_never_released(hire):
    lifts = hire(policy="shortest")
    lifts.post(
        "/leases", {"id": "mine", "resource": "yard", "start": "2026-03-01", "end": None, "quantity": 2}
    )
    assert hired(lifts.demand("job", "2026-03-02", quantity=3)) == [("yard", 1, "2026-03-02", "350.00")]
    answer = advance(lifts, "2026-03-03")
    assert (released(answer), answer["next_due"]) == ([("ls_2", 1, "2026-03-03", "350.00")], None)


def test_the_terms_are_shown_as_given(hire):
    terms = {
        "pro_rata": True,
        "charged_days": WEEKDAYS[:5],
        "holidays": ["2026-12-25"],
        "notice": "P1D",
        "stock": 4,
    }
    (shown,) = hire(terms).get()["resources"]
    assert shown.items() >= (terms | {"delivery": "125.00", "collection": "125.00"}).items()


@pytest.mark.parametrize(
    ("supplier", "fields", "named"),
    [
        ({}, {"terms": {**TERMS, "own": "forever"}}, "terms.own"),
        ({"charged_days": ["mon"]}, {"step": "hour"}, "`step` is hour"),
        (
            {"holidays": ["2026-12-25"]},
            {"terms": {**TERMS, "month": "P1M"}},
            "'month' must be written in days",
        ),
        ({"charged_days": ["mon"]}, {"terms": {**TERMS, "week": "P1W"}}, "a working week is P5D"),
        ({"charged_days": []}, {}, "charged_days"),
        ({"charged_days": ["mon", "mon"]}, {}, "twice"),
        ({"holidays": ["2026-12-25T09:00:00Z"]}, {}, "must be a date"),
        ({"notice": "PT4H"}, {}, "cannot have hours"),
        ({"notice": "forever"}, {}, "notice"),
        ({"notice": "P2Y"}, {}, "at most 366 days"),
        ({"stock": 0}, {}, "stock"),
        ({}, {"policy": "longest"}, "adaptive, primal-dual, shortest"),
        ({}, {"term_starts": {"month": "2026-01-01"}}, "term_starts"),
        ({}, {"model": "units"}, "delivery"),
        ({}, {"resources": [{"id": str(n), "prices": PRICES} for n in range(101)]}, "at most 100"),
    ],
)
def test_contradictory_terms_are_refused_by_name(tenant, supplier, fields, named):
    assert named in tenant.post("/v1/portfolios", hire_body(supplier) | fields, 422)["detail"]


def test_the_state_and_the_guarantee_show_the_bound(hire):
    lifts = hire()
    lifts.demand("job", "2026-03-02")
    state = lifts.get("/state")
    assert (state["chosen_cost"], state["guard"]["spend"], state["guard"]["bound"]) == (
        "550.00",
        "350.00",
        "1650.00",
    )
    assert [window["term"] for window in state["windows"] if window["chosen"]] == ["day"]
    guarantee = lifts.expect(200, "PATCH", "", {"policy": "primal-dual"})["guarantee"]
    assert (guarantee["against"], guarantee["factor"]) == ("optimum", 18)
    assert "`advance` is called on every step" in guarantee["applies_when"]


def test_a_start_is_not_picked_where_notice_ties_the_stock_to_a_later_order(tenant):
    supplier = {"id": "yard", "prices": {"day": "100"}, "stock": 1, "notice": "P9D"}
    lifts = tenant.portfolio("hire", resources=[supplier], buy_ahead="P5D", policy="primal-dual")
    lifts.demand("first", "2026-03-02", start="2026-03-05")
    second = lifts.demand("second", "2026-03-02", starts_on=["2026-03-02", "2026-04-01"])
    assert second["start"] == "2026-04-01"
