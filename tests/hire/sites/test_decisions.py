"""Plain stories with job sites, and what a dispatcher would do in each."""

from decimal import Decimal

import pytest

from tests.hire.firm import advance, book, enter, every_policy, spent
from tests.hire.sites.firm import firm, moves, orders, own, releases, standing, withdrawn
from tests.support.api import on

keeping_policies = pytest.mark.parametrize("policy", ["adaptive", "primal-dual"])
DEPOT = {"id": "depot", "prices": {"day": "150", "week": "400", "month": "700"}, "delivery": "300"}


@keeping_policies
def test_an_idle_unit_that_is_paid_for_is_moved_and_the_reason_has_the_figures(tenant, policy):
    portfolio = firm(tenant, policy)
    assert orders(book(portfolio, "quay", 1, 0, 0, 18, site="Harbour")) == [(1, "Harbour", on(0))]
    advance(portfolio, 1, 19)
    answer = book(portfolio, "fence", 1, 19, 19, 24, site="School")
    assert answer["move"] == [
        {
            "id": "mv_1",
            "lease": "ls_1",
            "quantity": 1,
            "from": "Harbour",
            "to": "School",
            "on": on(19),
            "cost": "95.00",
        }
    ]
    assert answer["reason"] == (
        "Move 1 unit from Harbour to School today, for 95.00 USD: it is idle and paid for until 2024-01-29. "
        "A new hire would cost 550.00 USD."
    )
    assert (answer["buy"], answer["status"], answer["site"]) == ([], "covered", "School")
    assert (spent(portfolio), standing(portfolio)) == (1050 + 95, {"ls_1": {"School": 1}})


@every_policy
def test_a_unit_at_the_site_itself_needs_no_move_however_the_site_is_spelt(tenant, policy):
    portfolio = firm(tenant, policy)
    book(portfolio, "one", 1, 0, 0, 3, site="Harbour Road")
    answers = [book(portfolio, "two", 1, 0, 3, 5, site="  harbour   ROAD "), *advance(portfolio, 1, 4)]
    assert (moves(*answers), orders(*answers), releases(*answers)) == ([], [], [])


@every_policy
def test_no_site_is_a_site_like_any_other(tenant, policy):
    portfolio = firm(tenant, policy)
    assert orders(book(portfolio, "one", 1, 0, 0, 3)) == [(1, None, on(0))]
    book(portfolio, "two", 1, 0, 3, 5, site="School")
    assert moves(*advance(portfolio, 1, 3)) == [(1, None, "School", on(3))]


@keeping_policies
def test_a_unit_is_not_taken_from_a_site_that_needs_it_tomorrow(tenant, policy):
    portfolio = firm(tenant, policy)
    book(portfolio, "first", 1, 0, 0, 4, site="Harbour")
    book(portfolio, "next", 1, 0, 5, 12, site="Harbour")
    advance(portfolio, 1, 4)
    answer = book(portfolio, "fence", 1, 4, 4, 8, site="School")
    assert (moves(answer), orders(answer)) == ([], [(1, "School", on(4))])
    assert answer["reason"].endswith("The idle unit at Harbour is booked again tomorrow.")


@keeping_policies
def test_of_two_idle_units_the_one_that_is_not_booked_again_is_moved(tenant, policy):
    portfolio = firm(tenant, policy)
    for site in ("Airport", "Harbour", "Mill"):
        book(portfolio, site, 1, 0, 0, 4, site=site)
    for site in ("Airport", "Mill"):
        book(portfolio, f"{site} again", 1, 0, 6, 9, site=site)
    advance(portfolio, 1, 4)
    assert moves(book(portfolio, "fence", 1, 4, 4, 5, site="School")) == [(1, "Harbour", "School", on(4))]


@every_policy
def test_no_unit_is_moved_where_handing_back_and_hiring_is_cheaper(tenant, policy):
    portfolio = firm(tenant, policy, transfer="700")
    answers = [
        book(portfolio, "quay", 1, 0, 0, 7, site="Harbour"),
        book(portfolio, "fence", 1, 0, 7, 14, site="School"),
    ]
    answers += advance(portfolio, 1, 8)
    assert (moves(*answers), releases(*answers)) == ([], [(1, "Harbour", on(7))])
    assert orders(*answers) == [(1, "Harbour", on(0)), (1, "School", on(7))]


@every_policy
def test_the_idle_unit_goes_back_although_the_one_at_work_is_newer(tenant, policy):
    portfolio = firm(tenant, policy)
    book(portfolio, "short", 1, 0, 0, 7, site="Harbour")
    book(portfolio, "long", 1, 0, 0, 90, site="School")
    answers = advance(portfolio, 1, 60)
    assert [(r["lease"], r["site"]) for answer in answers for r in answer["release"]] == [("ls_1", "Harbour")]
    assert moves(*answers) == []


@every_policy
def test_a_move_comes_due_by_buy_ahead_and_is_withdrawn_with_its_booking(tenant, policy):
    portfolio = firm(tenant, policy, buy_ahead="P2D")
    book(portfolio, "quay", 1, 0, 0, 5, site="Harbour")
    assert book(portfolio, "fence", 1, 0, 5, 7, site="School")["status"] == "scheduled"
    assert portfolio.get()["next_due"] == on(3)
    assert moves(*advance(portfolio, 1, 3)) == [(1, "Harbour", "School", on(5))]
    assert portfolio.get("/demands/fence")["status"] == "covered"
    advance(portfolio, 4)
    cancelled = portfolio.post("/demands/fence/cancel", status=200)
    assert cancelled["withdraw"] == [
        {"id": "wd_1", "lease": "ls_1", "release": None, "move": "mv_1", "quantity": 1}
    ]
    assert portfolio.get("/report")["transfer_cost"] == "0.00"
    assert [(move["status"], move["withdrawn"]) for move in portfolio.items("/moves")] == [("void", 1)]


@every_policy
def test_a_move_is_not_withdrawn_on_its_own_day(tenant, policy):
    portfolio = firm(tenant, policy)
    book(portfolio, "quay", 1, 0, 0, 5, site="Harbour")
    book(portfolio, "fence", 1, 0, 5, 7, site="School")
    advance(portfolio, 1, 5)
    assert withdrawn(portfolio.put("fence", 2, on(5), cancelled=True)) == []
    assert portfolio.get("/report")["transfer_cost"] == "95.00"


@every_policy
def test_a_booking_that_changes_its_site_takes_its_unit_along(tenant, policy):
    portfolio = firm(tenant, policy)
    book(portfolio, "job", 1, 0, 0, 7, site="Harbour")
    advance(portfolio, 1, 3)
    answer = book(portfolio, "job", 2, 3, 0, 7, site="School")
    assert (moves(answer), orders(answer), releases(answer)) == ([(1, "Harbour", "School", on(3))], [], [])


@every_policy
def test_an_order_for_the_old_site_is_called_off_and_placed_for_the_new(tenant, policy):
    portfolio = firm(tenant, policy, buy_ahead="P7D", call_off="P1D")
    book(portfolio, "job", 1, 0, 5, 9, site="Harbour")
    answer = book(portfolio, "job", 2, 1, 5, 9, site="School")
    assert (withdrawn(answer), orders(answer), moves(answer)) == ([("ls_1", 1)], [(1, "School", on(5))], [])


@every_policy
def test_an_order_gives_way_to_a_unit_that_another_site_no_longer_needs(tenant, policy):
    portfolio = firm(tenant, policy, buy_ahead="P7D", call_off="P1D")
    book(portfolio, "quay", 1, 0, 0, 20, site="Harbour")
    assert orders(book(portfolio, "fence", 1, 0, 5, 7, site="School")) == [(1, "School", on(5))]
    answer = book(portfolio, "quay", 2, 1, 0, 5, site="Harbour")
    assert (withdrawn(answer), moves(answer)) == ([("ls_2", 1)], [(1, "Harbour", "School", on(5))])


@every_policy
def test_a_job_that_is_brought_forward_by_a_day_still_gets_only_its_own_units(tenant, policy):
    portfolio = firm(tenant, policy, buy_ahead="P10D", call_off="P1D")
    book(portfolio, "job", 1, 0, 8, 13, quantity=2, site="Harbour")
    answer = book(portfolio, "job", 2, 1, 7, 12, quantity=2, site="Harbour")
    assert (withdrawn(answer), orders(answer)) == ([("ls_1", 2)], [(2, "Harbour", on(7))])


@pytest.mark.parametrize("policy", ["adaptive", "shortest"])
def test_a_release_is_taken_back_for_an_extension_at_its_site(tenant, policy):
    portfolio = firm(tenant, policy, call_off="P0D")
    book(portfolio, "job", 1, 0, 0, 7, site="Harbour")
    assert releases(*advance(portfolio, 1, 7)) == [(1, "Harbour", on(7))]
    answer = book(portfolio, "job", 2, 7, 0, 14, site="Harbour")
    assert (withdrawn(answer), orders(answer)) == ([("rl_1", 1)], [])


def test_without_call_off_the_reason_says_what_a_void_would_save(tenant):
    portfolio = firm(tenant, buy_ahead="P10D")
    book(portfolio, "job", 1, 0, 8, 13, quantity=2, site="Harbour")
    reason = portfolio.put("job", 2, on(1), cancelled=True)["reason"]
    assert "If yard agrees, voiding ls_1 would save 700.00 USD." in reason


@every_policy
def test_an_owned_machine_is_moved_before_anything_is_hired(tenant, policy):
    portfolio = firm(tenant, policy)
    own(portfolio, "Depot", 2)
    answer = book(portfolio, "job", 1, 0, 0, 5, quantity=3, site="School")
    assert (moves(answer), orders(answer)) == ([(2, "Depot", "School", on(0))], [(1, "School", on(0))])
    assert (answer["move"][0]["lease"], standing(portfolio)["ours"]) == ("ours", {"School": 2})


@every_policy
def test_an_owned_machine_that_falls_idle_takes_over_from_a_long_hire(tenant, policy):
    portfolio = firm(tenant, policy)
    own(portfolio, "Harbour")
    book(portfolio, "quay", 1, 0, 0, 7, site="Harbour")
    book(portfolio, "fence", 1, 0, 0, 200, site="School")
    answers = advance(portfolio, 1, 60)
    ((units, origin, destination, day),) = moves(*answers)
    assert (units, origin, destination, releases(*answers)) == (1, "Harbour", "School", [(1, "School", day)])


@every_policy
def test_running_hires_and_their_bookings_need_no_instruction(tenant, policy):
    portfolio = firm(tenant, policy)
    answers = advance(portfolio, 50)
    for site in ("Harbour", "School"):
        assert enter(portfolio, f"C-{site}", 20, site=site)["site"] == site
    answers += [book(portfolio, site, 1, 50, 20, site=site) for site in ("School", "Harbour")]
    answers += advance(portfolio, 51, 90)
    assert (moves(*answers), orders(*answers), releases(*answers)) == ([], [], [])


@every_policy
def test_with_no_stock_left_a_released_unit_is_lent_and_returned_for_its_collection(tenant, policy):
    portfolio = firm(tenant, policy, stock=1, notice="P5D")
    book(portfolio, "quay", 1, 0, 0, 2, site="Harbour")
    if not portfolio.items("/releases"):
        portfolio.post("/leases/ls_1/release", {"id": "back"})
    answer = book(portfolio, "fence", 1, 2, 2, 4, site="School")
    assert moves(answer) == [(1, "Harbour", "School", on(2)), (1, "School", "Harbour", on(5))]
    assert answer["status"] == "covered"


@every_policy
def test_a_booking_past_all_stock_is_refused_whatever_its_site(tenant, policy):
    portfolio = firm(tenant, policy, stock=1)
    book(portfolio, "quay", 1, 0, 0, 9, site="Harbour")
    assert book(portfolio, "fence", 1, 0, 3, 5, site="School", status=422)["code"] == "unservable"


def test_a_choice_of_starts_goes_next_to_a_job_at_its_own_site(tenant):
    portfolio = firm(tenant)
    book(portfolio, "quay", 1, 0, 0, 3, site="Harbour")
    book(portfolio, "fence", 1, 0, 0, 5, site="School")
    answer = portfolio.demand("gate", on(0), start=on(3), latest_start=on(6), site="School")
    assert answer["start"] == on(5)


def test_a_gap_that_is_shorter_than_the_lead_time_is_not_bridged_at_any_price(tenant):
    prices = {"day": "1000", "week": "3500", "month": "10000"}
    portfolio = firm(tenant, buy_ahead="P7D", prices=prices, delivery="150", collection="150")
    book(portfolio, "one", 1, 0, 14, 15, site="Harbour")
    book(portfolio, "two", 1, 0, 21, 22, site="Harbour")
    advance(portfolio, 1, 30)
    assert spent(portfolio) == 2600


def test_a_long_extension_changes_the_supplier_at_its_site(tenant):
    portfolio = firm(tenant, others=[DEPOT], prices={"day": "60"}, delivery="50", collection="50")
    book(portfolio, "job", 1, 0, 0, 3, site="Harbour")
    answers = [book(portfolio, "job", 2, 2, 0, 182, site="Harbour"), *advance(portfolio, 3, 40)]
    assert [(lease["resource"], lease["site"]) for a in answers for lease in a["buy"]] == [
        ("depot", "Harbour")
    ]


@every_policy
def test_a_batch_gives_each_booking_its_own_order(tenant, policy):
    demands = [{"id": site, "at": on(0), "duration": "P3D", "site": site} for site in ("School", "Harbour")]
    decisions = firm(tenant, policy).post("/demands/batch", {"demands": demands})["decisions"]
    assert [orders(decision) for decision in decisions] == [[(1, "School", on(0))], [(1, "Harbour", on(0))]]


def test_a_quote_shows_the_move_and_stores_nothing(tenant):
    portfolio = firm(tenant)
    own(portfolio, "Depot")
    body = {"id": "job", "at": on(0), "site": "School"}
    quote = portfolio.post("/quotes", body, 200)
    assert (moves(quote), portfolio.items("/moves")) == ([(1, "Depot", "School", on(0))], [])
    assert portfolio.post("/demands", body) == quote


def test_a_site_that_gets_no_move_is_missed_and_that_is_no_saving(tenant):
    portfolio = firm(tenant)
    own(portfolio, "Depot")
    book(portfolio, "job", 1, 0, 3, 5, site="School")
    (late,) = advance(portfolio, 9)
    assert late["missed"] == [{"demand_id": "job", "start": on(3), "end": on(5), "quantity": 1}]
    assert Decimal(portfolio.get("/report")["best_rate_savings"]) <= 0


def test_without_transfer_a_site_is_only_a_label(tenant):
    portfolio = firm(tenant, "shortest", transfer=None)
    first = book(portfolio, "quay", 1, 0, 0, 3, site="Harbour")
    answers = [first, book(portfolio, "fence", 1, 0, 3, 5, site="School"), *advance(portfolio, 1, 30)]
    assert (first["site"], moves(*answers), spent(portfolio)) == ("Harbour", [], 550)
    assert not any("site" in item for answer in answers for item in answer["buy"] + answer["release"])


@every_policy
def test_a_hires_units_at_one_site_go_back_in_one_release(tenant, policy):
    portfolio = firm(tenant, policy)
    book(portfolio, "quay", 1, 0, 0, 3, site="Harbour", quantity=5)
    back = [release for answer in advance(portfolio, 1, 40) for release in answer["release"]]
    assert [(release["id"], release["quantity"], release["site"]) for release in back] == [
        ("rl_1", 5, "Harbour")
    ]
    assert Decimal(back[0]["cost"]) == spent(portfolio)


def test_a_later_booking_is_told_whether_its_site_has_a_unit(tenant):
    portfolio = firm(tenant)
    book(portfolio, "quay", 1, 0, 0, 2, site="Harbour")
    same_site = book(portfolio, "wall", 1, 0, 4, 6, site="Harbour")
    assert (same_site["status"], same_site["reason"]) == (
        "scheduled",
        "The units at Harbour can serve it. If they leave before they are needed, "
        "others are moved or hired when that comes due.",
    )
    assert book(portfolio, "gym", 1, 0, 4, 6, site="School")["reason"] == (
        f"What it still needs at School from {on(4)} on is moved or hired when that comes due."
    )
