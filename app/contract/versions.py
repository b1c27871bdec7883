"""Builds the answer to one version of a booking."""

from datetime import datetime

from app import answers
from app.contract import render
from app.contract.demands import VersionIn
from app.engine.contracts.catalogue import Catalogue
from app.engine.contracts.decision import Decision
from app.engine.contracts.demand import Promise
from app.engine.time.calendar import Calendar


def render_version(
    catalogue: Catalogue,
    decision: Decision,
    body: VersionIn,
    *,
    before: Promise | None,
    at: int,
    clock: int,
    now: datetime,
    used_until: int | None = None,
) -> answers.Decision:
    """The answer to a version that arrived on the step `at`, and left the portfolio at `clock`.

    `before` is the promise for the booking's previous version. A booking that is over or cancelled is shown
    with the dates and the quantity that were sent, because its promise holds only the steps that it used.
    `used_until` is the end of the last step that any of its versions was served on.
    """
    calendar = catalogue.calendar
    answer = render.decision(catalogue, decision, body.version)
    answer["at"] = calendar.label(at)
    if decision.promise.end > clock:
        return answer

    add_used_until(calendar, answer, used_until)
    start, end = _booked_period(calendar, body, before, now)
    answer["start"] = render.optional_step(calendar, start)
    answer["end"] = render.optional_step(calendar, end)
    # A cancellation may leave the quantity out, and the previous one is then shown.
    if "quantity" in answer and (body.quantity or not body.cancelled):
        answer["quantity"] = body.quantity or 1
    if body.site is not None or ("site" in answer and not body.cancelled):
        answer["site"] = body.site
    return answer


def add_used_until(calendar: Calendar, answer: answers.Decision, step: int | None) -> None:
    """Show how far a booking that is over or cancelled was used; null if it never began."""
    answer["used_until"] = render.optional_step(calendar, step)


def _booked_period(
    calendar: Calendar, body: VersionIn, before: Promise | None, now: datetime
) -> tuple[int | None, int | None]:
    """The start and the end that this version gives, and where it gives none, those of the previous one."""
    start, end = body.period(calendar, now)
    if before is not None and before.start < before.end:
        start = before.start if start is None else start
        end = before.end if end is None else end
    return start, end
