"""A unit that has to go back since its supplier's stock is ordered for later, and what follows it."""

from tests.hire.firm import YARD, advance, book, enter, yard
from tests.support.api import on


def test_a_batch_names_the_order_that_takes_over_from_a_stopgap(tenant):
    portfolio = yard(tenant, "shortest", [YARD | {"id": "depot", "stock": 1}], buy_ahead="P9D", stock=1)
    advance(portfolio, 0)
    enter(portfolio, "ordered", 3)
    enter(portfolio, "out", -5, "depot")
    portfolio.post("/leases/out/release", {"id": "back", "end": on(3)})
    jobs = [
        {"id": "long", "at": on(0), "end": on(6), "quantity": 2},
        {"id": "short", "at": on(0), "start": on(7)},
    ]
    decisions = portfolio.post("/demands/batch", {"demands": jobs})["decisions"]
    bought = [(lease["resource"], lease["start"]) for decision in decisions for lease in decision["buy"]]
    assert bought == [("yard", on(0)), ("depot", on(3))]


def test_a_stopgap_that_replaces_a_released_unit_gets_its_notice_in_the_same_answer(tenant):
    portfolio = yard(tenant, "shortest", buy_ahead="P9D", stock=1)
    book(portfolio, "first", 1, at=0, start=0, end=1)
    enter(portfolio, "ordered", 6)
    book(portfolio, "second", 1, at=0, start=1, end=3)
    moved = book(portfolio, "second", 2, at=1, start=2, end=3)
    assert [(r["lease"], r["end"]) for r in moved["release"]] == [("ls_1", on(1)), ("ls_3", on(6))]
