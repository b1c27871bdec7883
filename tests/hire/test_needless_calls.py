"""No answer undoes itself, and advice holds for the fleet that its answer leaves."""

from tests.hire.firm import YARD, advance, book, enter, every_policy, instructions, spent, yard
from tests.support.api import on


@every_policy
def test_an_order_that_is_still_needed_stays_when_another_job_starts_before_it(tenant, policy):
    portfolio = yard(tenant, policy, buy_ahead="P10D", call_off="P1D")
    book(portfolio, "later", 1, at=0, start=5, end=12)
    earlier = book(portfolio, "earlier", 1, at=0, start=3, end=12)
    assert ([lease["start"] for lease in earlier["buy"]], earlier["withdraw"]) == ([on(3)], [])


def test_an_order_that_the_user_releases_is_called_off_by_the_next_answer_and_not_by_that_one(tenant):
    portfolio = yard(tenant, buy_ahead="P10D", call_off="P1D")
    book(portfolio, "job", 1, at=0, start=5, end=12)
    portfolio.post("/leases", {"id": "ours"})
    released = portfolio.post("/leases/ls_1/release", {"id": "back"})
    assert ([release["id"] for release in released["release"]], released["withdraw"]) == (["rl_1"], [])
    assert portfolio.get()["next_due"] == on(0)
    assert [withdrawal["release"] for withdrawal in instructions(*advance(portfolio, 1))] == ["rl_1", None]
    assert spent(portfolio) == 0


def test_a_release_is_not_taken_back_where_new_notice_costs_more_than_a_new_hire(tenant):
    daily = {"prices": {"day": "100"}, "delivery": "0", "collection": "0"}
    depot = YARD | daily | {"id": "depot", "delivery": "10"}
    portfolio = yard(tenant, "shortest", [depot], buy_ahead="P1D", notice="P7D", call_off="P0D", **daily)
    book(portfolio, "job", 1, at=0, start=0, end=8)
    advance(portfolio, 1, 7)
    extended = book(portfolio, "job", 2, at=7, start=0, end=9)
    assert (extended["withdraw"], [lease["resource"] for lease in extended["buy"]]) == ([], ["depot"])


def test_advice_leaves_out_ordered_units_that_take_over_from_one_that_the_same_answer_releases(tenant):
    portfolio = yard(tenant, "shortest", buy_ahead="P4D", notice="P1D")
    book(portfolio, "stays", 1, at=0, start=0, end=6)
    book(portfolio, "job", 1, at=0, start=1, end=15, quantity=3)
    cancelled = portfolio.put("job", 2, on(0), cancelled=True)
    assert [release["lease"] for release in cancelled["release"]] == ["ls_1"]
    assert cancelled["reason"].endswith("voiding 2 units of ls_2 would save 700.00 USD.")


def test_advice_prices_each_released_unit_for_its_own_bookings(tenant):
    """A second week costs 300 against 550 anew. Two more weeks bring the month's rate: 500 against 850."""
    portfolio = yard(tenant)
    book(portfolio, "job", 1, at=0, start=0, end=7, quantity=2)
    advance(portfolio, 1, 7)
    jobs = [{"id": f"until-{end}", "at": on(7), "end": on(end)} for end in (14, 21)]
    last = portfolio.post("/demands/batch", {"demands": jobs})["decisions"][-1]
    assert last["reason"].endswith("voiding rl_1 and then ls_2 would save 600.00 USD.")


def test_advice_does_not_keep_units_that_their_supplier_has_promised_to_a_later_hire(tenant):
    portfolio = yard(tenant, "shortest", [YARD | {"id": "depot", "delivery": "150"}], stock=1, notice="P1D")
    book(portfolio, "job", 1, at=0, start=0, end=7)
    advance(portfolio, 1, 7)
    enter(portfolio, "ordered", 8)
    extended = book(portfolio, "job", 2, at=7, start=0, end=14, quantity=2)
    assert {lease["resource"] for lease in extended["buy"]} == {"depot"}
    assert "voiding" not in extended["reason"]


def test_a_hire_that_is_entered_for_next_week_keeps_no_idle_unit_today(tenant):
    portfolio = yard(tenant, "shortest")
    book(portfolio, "job", 1, at=0, start=0, end=7)
    book(portfolio, "job", 2, at=7, start=0, end=8)
    enter(portfolio, "ordered", 14)
    cut_short = book(portfolio, "job", 3, at=7, start=0, end=7)
    assert [release["lease"] for release in cut_short["release"]] == ["ls_1"]


def test_the_return_of_an_old_hire_does_not_make_owned_machines_idle_since_its_start(tenant):
    portfolio = yard(tenant, "shortest")
    portfolio.post("/leases", {"id": "ours"})
    enter(portfolio, "old", -200)
    book(portfolio, "job", 1, at=0, start=0, end=9)
    assert advance(portfolio, 1)[0]["release"]
    assert portfolio.get("/report")["utilisation"] == round(2 / 3, 4)


def test_a_return_that_is_entered_late_says_which_collection_it_replaces(tenant):
    portfolio = yard(tenant, "shortest", notice="P3D")
    book(portfolio, "job", 1, at=0, start=0, end=14, quantity=3)
    advance(portfolio, 11, 12)
    late = portfolio.post("/leases/ls_1/release", {"id": "late", "end": on(7), "quantity": 1})
    assert f"That replaces the collection of 1 unit on {on(14)} (rl_1)." in late["reason"]


def test_an_order_waits_for_the_bookings_of_an_entered_hire_while_that_costs_nothing(tenant):
    for id, start, called_off_on in (("in-time", 9, 1), ("last-chance", 1, 0)):
        portfolio = yard(tenant, id=id, buy_ahead="P10D", call_off="P1D")
        book(portfolio, "job", 1, at=0, start=start, end=start + 5)
        enter(portfolio, "out", -10)
        assert [day for day in (0, 1) if advance(portfolio, day)[0]["withdraw"]] == [called_off_on]
