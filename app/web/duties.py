"""What somebody has to carry out: what the built-in clock has decided, and what is on hire."""

from collections.abc import Sequence
from typing import NamedTuple

from app import answers
from app.contract.definition import Definition
from app.service import hire, leases, sites
from app.service.paging import Paging
from app.service.transactions.unit_of_work import Work
from app.service.unattended import todo


class CallOff(NamedTuple):
    withdrawal: answers.ListedWithdrawal
    reference: str | None
    """That of the release, if a release is withdrawn."""
    remaining: int
    """The units that the order, the release or the move has now."""
    move: answers.ListedMove | None = None


class Duties(NamedTuple):
    portfolio: Definition
    todo: todo.Todo
    on_hire: answers.OnHire | None
    suppliers: dict[str, str]
    """By the id of a release."""
    today: str
    """The present step, which the portfolio's clock may not have reached."""
    call_offs: Sequence[CallOff] = ()


def duties(work: Work) -> Duties:
    calendar = work.catalogue.calendar
    on_hire = hire.out(work) if work.catalogue.spec.billed_on_return else None
    open_items = todo.open_items(work)
    suppliers = {release["id"]: release["resource"] for release in on_hire["hand_back"]} if on_hire else {}
    for release in open_items.to_hand_back:
        if release["id"] not in suppliers:
            suppliers[release["id"]] = hire.get_release(work, release["id"])["resource"]
    today = calendar.label(calendar.step_of(work.now))
    call_offs = [_call_off(work, withdrawal["id"]) for withdrawal in open_items.to_call_off]
    return Duties(work.definition, open_items, on_hire, suppliers, today, call_offs)


def _call_off(work: Work, id: str) -> CallOff:
    """An event has neither the supplier nor the day, which whoever makes the call needs."""
    number = int(id.removeprefix("wd_"))
    (withdrawal,) = hire.list_withdrawals(work, None, Paging(after=number - 1, limit=1))["items"]
    if withdrawal["move"] is not None:
        move = sites.get_move(work, withdrawal["move"])
        return CallOff(withdrawal, None, 0 if move["status"] == "void" else move["quantity"], move)
    if withdrawal["release"] is None:
        order = leases.get(work, withdrawal["lease"])
        return CallOff(withdrawal, None, 0 if order["status"] == "void" else order["quantity"])
    release = hire.get_release(work, withdrawal["release"])
    remaining = 0 if release["status"] == "void" else release["quantity"]
    return CallOff(withdrawal, release["reference"], remaining)
