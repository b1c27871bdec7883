"""Orders and releases that are withdrawn while the supplier's `call_off` allows it."""

import pytest

from tests.hire.firm import YARD, advance, book, every_policy, instructions, savings, spent, yard
from tests.support.api import on


def called_off(number, lease, quantity, release=None):
    return {"id": f"wd_{number}", "lease": lease, "release": release, "move": None, "quantity": quantity}


@every_policy
def test_a_job_that_is_cancelled_a_week_before_delivery_costs_nothing(tenant, policy):
    portfolio = yard(tenant, policy, buy_ahead="P10D", call_off="P1D")
    book(portfolio, "job", 1, at=0, start=9, end=14, quantity=2)
    cancelled = portfolio.put("job", 2, on(2), cancelled=True)
    assert cancelled["withdraw"] == [called_off(1, "ls_1", 2)]
    assert "Call off the delivery of 2 units from yard" in cancelled["reason"]
    assert instructions(*advance(portfolio, 3, 15)) == []
    assert (spent(portfolio), savings(portfolio)) == (0, (0, 0))
    assert (portfolio.get("/leases/ls_1")["status"], portfolio.items("/leases", status="upcoming")) == (
        "void",
        [],
    )
    last = portfolio.items("/events")[-1]
    assert (last["type"], last["data"]) == ("lease.withdrawn", called_off(1, "ls_1", 2))
    assert [(w["id"], w["resource"], w["on"]) for w in portfolio.items("/withdrawals")] == [
        ("wd_1", "yard", on(9))
    ]


def test_the_route_that_cancels_calls_off_at_once_and_only_once(tenant):
    portfolio = yard(tenant, buy_ahead="P3D", call_off="P1D")
    book(portfolio, "job", 1, at=0, start=1, end=4)
    first, again = (portfolio.post("/demands/job/cancel", status=200) for _ in range(2))
    assert (first["withdraw"], again) == ([called_off(1, "ls_1", 1)], first)
    assert (instructions(*advance(portfolio, 1, 3)), spent(portfolio)) == ([], 0)


@every_policy
def test_a_job_that_is_brought_forward_gets_its_order_a_day_earlier(tenant, policy):
    portfolio = yard(tenant, policy, buy_ahead="P10D", call_off="P1D", stock=2)
    book(portfolio, "job", 1, at=0, start=9, end=14, quantity=2)
    quoted = portfolio.post(
        "/quotes", {"id": "job", "version": 2, "at": on(2), "start": on(8), "end": on(13), "quantity": 2}, 200
    )
    moved = book(portfolio, "job", 2, at=2, start=8, end=13, quantity=2)
    assert moved == quoted
    assert moved["withdraw"] == [called_off(1, "ls_1", 2)]
    assert [(lease["start"], lease["quantity"]) for lease in moved["buy"]] == [(on(8), 2)]
    advance(portfolio, 3, 13)
    assert spent(portfolio) == 1100


@every_policy
def test_a_job_that_is_put_off_or_shrinks_changes_only_its_units(tenant, policy):
    portfolio = yard(tenant, policy, buy_ahead="P10D", call_off="P1D")
    book(portfolio, "stays", 1, at=0, start=5, end=12)
    book(portfolio, "job", 1, at=0, start=5, end=12, quantity=3)
    assert book(portfolio, "job", 2, at=1, start=5, end=12, quantity=2)["withdraw"] == [
        called_off(1, "ls_2", 1)
    ]
    listed = portfolio.get("/leases/ls_2")
    assert [listed[name] for name in ("quantity", "withdrawn", "out", "bill")] == [2, 1, 2, "700.00"]
    later = book(portfolio, "job", 3, at=1, start=7, end=12, quantity=2)
    assert [(item.get("start"), item["quantity"]) for item in instructions(later)] == [(on(7), 2), (None, 2)]
    advance(portfolio, 2, 12)
    assert spent(portfolio) == 3 * 550


@every_policy
def test_an_order_that_has_its_notice_already_is_called_off_with_its_collection(tenant, policy):
    portfolio = yard(tenant, policy, buy_ahead="P2D", call_off="P0D", notice="P5D")
    book(portfolio, "job", 1, at=0, start=2, end=3)
    if not portfolio.items("/releases"):  # Not every policy gives notice at once.
        portfolio.post("/leases/ls_1/release", {"id": "back"})
    cancelled = portfolio.put("job", 2, on(1), cancelled=True)
    assert cancelled["withdraw"] == [called_off(1, "ls_1", 1, "rl_1"), called_off(2, "ls_1", 1)]
    assert (spent(portfolio), portfolio.get("/releases/rl_1")["status"]) == (0, "void")


@pytest.mark.parametrize("policy", ["adaptive", "shortest"])
def test_a_job_that_is_extended_hours_after_the_release_keeps_its_machine(tenant, policy):
    portfolio = yard(tenant, policy, call_off="P0D")
    book(portfolio, "job", 1, at=0, start=0, end=7)
    assert [release["id"] for release in advance(portfolio, 1, 7)[-1]["release"]] == ["rl_1"]
    extended = book(portfolio, "job", 2, at=7, start=0, end=14)
    assert instructions(extended) == [called_off(1, "ls_1", 1, "rl_1")]
    advance(portfolio, 8, 14)
    assert spent(portfolio) == 850


def test_primal_dual_releases_later_and_takes_that_back_too(tenant):
    portfolio = yard(tenant, "primal-dual", call_off="P0D")
    book(portfolio, "job", 1, at=0, start=0, end=7)
    day = next(day for day in range(1, 99) if advance(portfolio, day)[0]["release"])
    job = book(portfolio, "next", 1, at=day, start=day, end=day + 7)
    assert instructions(job) == [called_off(1, "ls_1", 1, "rl_1")]


def test_a_released_machine_is_kept_for_tomorrows_job_but_not_for_a_distant_one(tenant):
    for id, start, withdrawals in (("near", 8, 1), ("far", 40, 0)):
        portfolio = yard(tenant, id=id, call_off="P0D")
        book(portfolio, "first", 1, at=0, start=0, end=7)
        advance(portfolio, 1, 7)
        assert len(book(portfolio, "next", 1, at=7, start=start, end=start + 5)["withdraw"]) == withdrawals


def test_a_release_that_the_user_made_is_never_taken_back(tenant):
    portfolio = yard(tenant, call_off="P0D")
    book(portfolio, "job", 1, at=0, start=0, end=20)
    advance(portfolio, 1, 3)
    broken = portfolio.post("/leases/ls_1/release", {"id": "broken"})
    assert ([lease["id"] for lease in broken["buy"]], broken["withdraw"]) == (["ls_2"], [])


def test_a_release_is_not_taken_back_past_the_suppliers_stock(tenant):
    portfolio = yard(tenant, others=[YARD | {"id": "other", "delivery": "200"}], call_off="P0D", stock=2)
    book(portfolio, "job", 1, at=0, start=0, end=7, quantity=2)
    advance(portfolio, 1, 7)
    portfolio.expect(200, "PATCH", "", {"resources": [YARD | {"call_off": "P0D", "stock": 1}]})
    extended = book(portfolio, "job", 2, at=7, start=0, end=14, quantity=2)
    assert extended["withdraw"] == [called_off(1, "ls_1", 1, "rl_1")]
    assert [(lease["resource"], lease["quantity"]) for lease in extended["buy"]] == [("other", 1)]
    release = portfolio.get("/releases/rl_1")
    assert [release[name] for name in ("quantity", "withdrawn", "cost")] == [1, 1, "550.00"]


def test_units_that_stayed_past_the_suppliers_stock_are_pointed_out(tenant):
    portfolio = yard(tenant, stock=1)
    book(portfolio, "job", 1, at=0, start=0, end=7)
    advance(portfolio, 1, 7)
    book(portfolio, "next", 1, at=7, start=7, end=14)
    reason = portfolio.post("/releases/rl_1/void", {"id": "stayed"})["reason"]
    assert "That makes 2 units from yard today, which passes its stock of 1" in reason


def test_too_late_or_without_call_off_the_reason_says_what_a_void_would_save(tenant):
    for id, terms in (("late", {"call_off": "P8D"}), ("none", {})):
        portfolio = yard(tenant, id=id, buy_ahead="P10D", **terms)
        book(portfolio, "job", 1, at=0, start=9, end=14, quantity=2)
        cancelled = portfolio.put("job", 2, on(2), cancelled=True)
        assert cancelled["withdraw"] == []
        assert cancelled["reason"].endswith("If yard agrees, voiding ls_1 would save 700.00 USD.")


def test_without_call_off_the_reason_says_what_keeping_a_released_machine_would_save(tenant):
    portfolio = yard(tenant)
    book(portfolio, "job", 1, at=0, start=0, end=7)
    advance(portfolio, 1, 7)
    extended = book(portfolio, "job", 2, at=7, start=0, end=14)
    assert "If yard agrees, voiding rl_1 and then ls_2 would save 250.00 USD." in extended["reason"]
    portfolio.post("/releases/rl_1/void", {"id": "stays"})
    assert portfolio.post("/leases/ls_2/void", {"id": "not needed"})["buy"] == []
    advance(portfolio, 8, 14)
    assert spent(portfolio) == 850
