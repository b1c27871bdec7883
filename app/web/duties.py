"""What somebody has to carry out: the orders and hand-backs of the built-in clock, and what is on hire."""

from typing import NamedTuple

from app import answers
from app.contract.definition import Definition
from app.service import hire
from app.service.transactions.unit_of_work import Work
from app.service.unattended import todo


class Duties(NamedTuple):
    portfolio: Definition
    todo: todo.Todo
    on_hire: answers.OnHire | None
    suppliers: dict[str, str]
    """By the id of a release."""
    today: str
    """The present step, which the portfolio's clock may not have reached."""


def duties(work: Work) -> Duties:
    calendar = work.catalogue.calendar
    on_hire = hire.out(work) if work.catalogue.spec.billed_on_return else None
    open_items = todo.open_items(work)
    suppliers = {release["id"]: release["resource"] for release in on_hire["hand_back"]} if on_hire else {}
    for release in open_items.to_hand_back:
        if release["id"] not in suppliers:
            suppliers[release["id"]] = hire.get_release(work, release["id"])["resource"]
    return Duties(work.definition, open_items, on_hire, suppliers, calendar.label(calendar.step_of(work.now)))
