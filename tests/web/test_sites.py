"""The pages of a portfolio with job sites."""

from datetime import UTC, datetime, timedelta

from tests.hire.sites.firm import firm, own
from tests.support.servers import wait_until
from tests.web.test_exports import rows
from tests.web.visiting import MARKUP, ON_SQLITE, text

pytestmark = ON_SQLITE

HOME = "/portfolios/p"


def test_sites_are_shown_as_text_with_their_moves_and_their_cost(tenant, visitor):
    portfolio = firm(tenant)
    portfolio.demand("quay", "2020-01-01", duration="P4D", site="=Harbour")
    portfolio.demand("fence", "2020-01-05", duration="P2D", site=MARKUP)
    home = text(visitor.open(HOME))
    assert f"To move 1 unit from =Harbour to {MARKUP}, on 5 Jan 2020" in home
    assert f"1 at {MARKUP}" in home
    assert "Cost by site In USD. Moves make up 95" in home
    assert f"1 unit at {MARKUP}" in text(visitor.open(f"{HOME}/decisions"))
    (move,) = rows(visitor.open(f"{HOME}/moves.csv"))
    assert (move["id"], move["from"], move["to"], move["cost"]) == ("mv_1", "'=Harbour", MARKUP, "95.00")
    assert rows(visitor.open(f"{HOME}/decisions.csv"))[1]["move"] == "mv_1"
    quote = text(visitor.submit(f"{HOME}/quote", at="2020-01-07", site="Mill"))
    assert f"Move 1 unit from {MARKUP} to Mill" in quote


def test_the_cost_of_a_move_is_set_and_removed_in_the_settings(tenant, visitor):
    portfolio = firm(tenant, transfer=None)
    for typed, stored in (("95", "95.00"), ("", None)):
        visitor.submit(f"{HOME}/settings/decisions", policy="adaptive", transfer=typed)
        assert portfolio.get()["transfer"] == stored


def test_a_move_that_the_clock_decides_is_on_the_list_until_it_is_withdrawn(tenant, visitor):
    today = datetime.now(UTC).date()
    portfolio = firm(tenant, buy_ahead="P2D")
    own(portfolio, "Depot")
    portfolio.demand("job", str(today - timedelta(1)), start=str(today + timedelta(2)), site="School")
    portfolio.expect(200, "PATCH", body={"auto_advance": True})
    wait_until(lambda: "To move 1 unit from Depot to School" in text(visitor.open("/")))
    portfolio.post("/demands/job/cancel", status=200)
    assert "To move" not in text(visitor.open("/")) + text(visitor.open(HOME))
