"""Moves that the user makes or voids, corrections of units at sites, and setting `transfer` later."""

from decimal import Decimal

import pytest

from tests.api.test_races import WRITERS, together, workers
from tests.hire.firm import advance, book, enter, every_policy, savings, spent
from tests.hire.sites.firm import carry, firm, moves, orders, own, releases, standing, withdrawn
from tests.support.api import new_tenant, on

__all__ = ["workers"]


def problem(refusal):
    (error,) = refusal["errors"]
    return error["pointer"], error["detail"]


def test_a_move_of_the_users_is_listed_under_its_id_and_counts_at_its_cost(tenant):
    portfolio = firm(tenant)
    own(portfolio, "Depot", 3)
    advance(portfolio, 5)
    answer = carry(portfolio, "trip/7", "ours", "School", 4, quantity=2, cost="40")
    move = {"id": "trip/7", "lease": "ours", "quantity": 2, "from": "Depot", "to": "School", "on": on(4)}
    assert answer["move"] == [move | {"cost": "40.00"}]
    assert carry(portfolio, "trip/7", "ours", "School", 4, 200, quantity=2, cost="40") == answer
    assert carry(portfolio, "trip/7", "ours", "Mill", 4, 409)["code"] == "id_conflict"
    assert portfolio.items("/moves") == [portfolio.get("/moves/trip%2F7")]
    assert (standing(portfolio), spent(portfolio)) == ({"ours": {"Depot": 1, "School": 2}}, 40)
    assert moves(book(portfolio, "job", 1, 5, 5, 9, quantity=2, site="School")) == []


def test_a_free_move_of_the_users_is_no_saving(tenant):
    portfolio = firm(tenant)
    own(portfolio, "Depot")
    advance(portfolio, 0)
    carry(portfolio, "m", "ours", "School", cost="0")
    book(portfolio, "job", 1, 0, 0, 5, site="School")
    assert (spent(portfolio), savings(portfolio)) == (0, (0, 0))


def test_a_unit_that_the_user_takes_from_its_work_is_replaced_and_not_moved_back(tenant):
    portfolio = firm(tenant)
    book(portfolio, "job", 1, 0, 0, 9, site="Harbour")
    answer = carry(portfolio, "m", "ls_1", "School")
    assert (moves(answer), orders(answer)) == ([(1, "Harbour", "School", on(0))], [(1, "Harbour", on(0))])


@pytest.mark.parametrize(
    ("fields", "pointer", "detail"),
    [
        ({}, "/from", "is required, since the lease has 2 at Depot and 1 at School"),
        ({"from": "Mill"}, "/from", "has none of these units; the lease has 2 at Depot and 1 at School"),
        ({"from": None}, "/from", "has none of these units; the lease has 2 at Depot and 1 at School"),
        (
            {"from": "depot", "quantity": 3},
            "/quantity",
            "is too many; the lease has 2 at Depot and 1 at School",
        ),
        ({"from": "HARBOUR", "lease": "ls_9"}, "/lease", "is not a lease of this portfolio"),
        ({"from": "Depot", "to": " depot"}, "/to", "is the site at which the units stand already"),
        ({"from": "Depot", "to": "  "}, "/to", "is blank; leave it out, or send null"),
        ({"id": "mv_4"}, "/id", "ids of this form are kept for the moves that the service recommends"),
    ],
)
def test_a_move_that_cannot_be_names_the_cause(tenant, fields, pointer, detail):
    portfolio = firm(tenant)
    own(portfolio, "Depot", 3)
    book(portfolio, "job", 1, 0, 0, 9, site="School")
    refusal = portfolio.post("/moves", {"id": "m", "lease": "ours", "to": "Harbour"} | fields, 422)
    assert problem(refusal) == (pointer, detail)
    assert standing(portfolio) == {"ours": {"Depot": 2, "School": 1}}


def test_only_hire_with_transfer_has_moves_and_only_hire_has_sites(tenant):
    plain = firm(tenant, transfer=None)
    book(plain, "job", 1, 0, 0, 9)
    assert "has no `transfer`" in carry(plain, "m", "ls_1", "School", status=422)["detail"]
    units = tenant.portfolio(id="units")
    refusals = (
        units.demand("job", on(0), 422, site="School"),
        units.post("/leases", {"id": "ours", "site": "School"}, 422),
        units.expect(422, "PATCH", "", {"transfer": "5"}),
    )
    assert [problem(refusal)[0] for refusal in refusals] == ["/site", "/site", "/transfer"]


def test_a_move_that_did_not_happen_costs_nothing_and_is_asked_for_again(tenant):
    portfolio = firm(tenant)
    own(portfolio, "Depot")
    book(portfolio, "job", 1, 0, 0, 9, site="School")
    advance(portfolio, 1)
    answer = portfolio.post("/moves/mv_1/void", {"id": "no-lorry"})
    assert (answer["voided"], moves(answer), withdrawn(answer)) == (
        "mv_1",
        [(1, "Depot", "School", on(1))],
        [],
    )
    assert [move["status"] for move in portfolio.items("/moves")] == ["void", "done"]
    assert (spent(portfolio), savings(portfolio)) == (95, (0, 0))
    assert portfolio.post("/moves/mv_1/void", {"id": "again"}, 409)["code"] == "already_void"
    assert portfolio.post("/moves/mv_9/void", {"id": "other"}, 404)["code"] == "not_found"


def test_a_move_is_not_voided_under_a_release_that_collects_its_unit(tenant):
    portfolio = firm(tenant, notice="P3D")
    enter(portfolio, "C-1", -3, site="Harbour")
    book(portfolio, "job", 1, 0, 0, 2, site="School")
    portfolio.post("/leases/C-1/release", {"id": "back"})
    assert "void that first" in portfolio.post("/moves/mv_1/void", {"id": "v"}, 422)["detail"]


def test_a_release_of_the_users_collects_from_each_site_and_idle_units_first(tenant):
    portfolio = firm(tenant)
    enter(portfolio, "C-1", -3, quantity=4, site="Harbour")
    book(portfolio, "job", 1, 0, 0, 9, quantity=2, site="School")
    assert releases(portfolio.post("/leases/C-1/release", {"id": "one", "quantity": 1})) == [
        (1, "Harbour", on(0))
    ]
    chosen = portfolio.post("/leases/C-1/release", {"id": "two", "quantity": 1, "site": "school"})
    assert (releases(chosen), moves(chosen)) == ([(1, "School", on(0))], [(1, "Harbour", "School", on(0))])
    refusal = portfolio.post("/leases/C-1/release", {"id": "none", "site": "Harbour"}, 422)
    assert problem(refusal) == ("/site", "the hire has no unit there that is yet to be released")


def test_a_void_order_takes_its_moves_with_it(tenant):
    portfolio = firm(tenant, buy_ahead="P9D")
    book(portfolio, "quay", 1, 0, 1, 4, site="Harbour")
    assert moves(book(portfolio, "fence", 1, 0, 4, 6, site="School")) == [(1, "Harbour", "School", on(4))]
    answer = portfolio.post("/leases/ls_1/void", {"id": "none"})
    assert (withdrawn(answer), orders(answer)) == ([("mv_1", 1)], [(1, "Harbour", on(1))])
    assert [move["lease"] for move in answer["move"]] == ["ls_2"]


@pytest.mark.parametrize("transfer", ["95", "0"])
def test_a_void_order_voids_its_past_moves_whatever_they_cost(tenant, transfer):
    portfolio = firm(tenant, transfer=transfer)
    book(portfolio, "quay", 1, 0, 0, 2, site="Harbour")
    assert moves(book(portfolio, "fence", 1, 2, 2, 4, site="School")) == [(1, "Harbour", "School", on(2))]
    portfolio.post("/leases/ls_1/void", {"id": "none"})
    assert [move["status"] for move in portfolio.items("/moves")] == ["void"]
    assert portfolio.get("/report")["transfer_cost"] == "0.00"


def test_moves_and_their_withdrawals_are_events(tenant):
    portfolio = firm(tenant, buy_ahead="P2D")
    portfolio.post("/leases", {"id": "ours", "site": "Depot", "reference": "fleet 7"})
    (move,) = book(portfolio, "job", 1, 0, 2, 5, site="School")["move"]
    (withdrawal,) = portfolio.put("job", 2, on(0), cancelled=True)["withdraw"]
    events = [(event["type"], event["data"]) for event in portfolio.items("/events")]
    assert events == [("lease.moved", move), ("lease.withdrawn", withdrawal)]
    assert move["lease_reference"] == "fleet 7"
    assert portfolio.items("/withdrawals") == [
        withdrawal | {"resource": None, "on": on(2), "recorded_at": on(0)}
    ]


@every_policy
def test_setting_transfer_in_a_running_portfolio_moves_nothing(tenant, policy):
    portfolio = firm(tenant, policy, transfer=None, buy_ahead="P3D")
    own(portfolio, None)
    for site, start, end in (("Harbour", 0, 30), ("School", 1, 30), ("Mill", 2, 30), ("Airport", 8, 30)):
        book(portfolio, site, 1, 0, start, end, site=site, quantity=2)
    advance(portfolio, 1, 6)
    before = spent(portfolio)
    assert portfolio.expect(200, "PATCH", "", {"transfer": "95"})["transfer"] == "95.00"
    answers = advance(portfolio, 7, 29)
    assert (moves(*answers), orders(*answers), portfolio.items("/moves")) == ([], [], [])
    assert sorted(
        site for at in standing(portfolio).values() for site, n in at.items() for _ in range(n)
    ) == sorted(["Harbour", "School", "Mill", "Airport"] * 2)
    assert (spent(portfolio) > before, savings(portfolio)) == (True, (0, 0))


def test_an_idle_unit_is_placed_where_its_last_job_was(tenant):
    portfolio = firm(tenant, transfer=None)
    for site in ("Harbour", "School"):
        book(portfolio, site, 1, 0, 0, 4, site=site)
    advance(portfolio, 1, 5)
    portfolio.expect(200, "PATCH", "", {"transfer": "95"})
    answers = [book(portfolio, f"{site} again", 1, 5, 5, 7, site=site) for site in ("School", "Harbour")]
    assert (moves(*answers), orders(*answers), savings(portfolio)[0]) == ([], [], 0)


def test_removing_transfer_makes_moves_free_again_and_keeps_what_they_have_cost(tenant):
    portfolio = firm(tenant)
    own(portfolio, "Depot")
    book(portfolio, "one", 1, 0, 0, 2, site="School")
    assert portfolio.expect(200, "PATCH", "", {"transfer": None})["transfer"] is None
    answer = book(portfolio, "two", 1, 2, 2, 4, site="Harbour")
    assert (moves(answer), answer["buy"], spent(portfolio)) == ([], [], 95)
    portfolio.post("/moves/mv_1/void", {"id": "v"})
    assert Decimal(portfolio.get("/report")["committed"]) == 0


def test_racing_bookings_move_each_unit_once(workers):
    portfolio = firm(new_tenant(workers[0]))
    own(portfolio, "Depot", 2)
    answers = together(workers, portfolio, lambda n, p: book(p, f"job-{n}", 1, 0, 0, 5, site=f"Site {n}"))
    assert (len(moves(*answers)), len(orders(*answers))) == (2, WRITERS - 2)
    assert sorted(site for at in standing(portfolio).values() for site in at) == [
        f"Site {n}" for n in range(WRITERS)
    ]


def test_a_refusal_names_the_users_move_that_takes_the_last_unit_in_stock(tenant):
    portfolio = firm(tenant, buy_ahead="P2D", stock=1)
    book(portfolio, "quay", 1, 0, 0, 2, site="Harbour")
    carry(portfolio, "lorry", "ls_1", "School", 3)
    advance(portfolio, 1, 1)
    wall = {"id": "wall", "at": on(1), "start": on(2), "end": on(5), "site": "Harbour"}
    refusal = portfolio.post("/demands", wall, 422)
    assert refusal["code"] == "unservable"
    assert refusal["detail"].endswith(
        f"; your move of 1 unit from Harbour to School on {on(3)} (lorry) is in the way, so void that first"
    )
    portfolio.post("/moves/lorry/void", {"id": "no lorry"})
    assert portfolio.post("/demands", wall)["status"] == "covered"
