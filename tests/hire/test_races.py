"""Entries, corrections and call-offs that race. Each thread has an application of its own."""

from tests.api.test_races import WRITERS, together, workers
from tests.hire.firm import advance, book, spent, yard
from tests.support.api import new_tenant, on

__all__ = ["workers"]


def statuses(responses):
    return sorted(response.status_code for response in responses)


def test_a_running_hire_is_entered_once_however_many_send_it(workers):
    portfolio = yard(new_tenant(workers[0]))
    advance(portfolio, 7)
    body = {"id": "out", "resource": "yard", "start": on(0)}
    responses = together(workers, portfolio, lambda _, p: p.send("POST", "/hires", body))
    assert statuses(responses) == [200] * (WRITERS - 1) + [201]
    assert (portfolio.get("/hires")["units"], spent(portfolio)) == (1, 550)


def test_racing_cancellations_call_off_each_unit_once(workers):
    portfolio = yard(new_tenant(workers[0]), buy_ahead="P10D", call_off="P1D")
    for number in range(WRITERS):
        book(portfolio, f"job-{number}", 1, at=0, start=5, quantity=2)
    answers = together(workers, portfolio, lambda n, p: p.post(f"/demands/job-{n}/cancel", status=200))
    told = sorted((w["id"], w["quantity"]) for answer in answers for w in answer["withdraw"])
    assert told == [(w["id"], w["quantity"]) for w in portfolio.items("/withdrawals")]
    assert (sum(units for _, units in told), spent(portfolio)) == (2 * WRITERS, 0)


def test_racing_corrections_take_no_more_units_than_are_out(workers):
    portfolio = yard(new_tenant(workers[0]))
    book(portfolio, "job", 1, at=0, start=0, end=9, quantity=5)
    advance(portfolio, 8)

    def racing(action, **body):
        path = f"/leases/ls_1/{action}"
        return together(workers, portfolio, lambda n, p: p.send("POST", path, {"id": str(n), **body}))

    assert statuses(racing("void", quantity=3)) == [201] + [422] * (WRITERS - 1)
    assert statuses(racing("release", quantity=2, end=on(7))) == [201] + [422] * (WRITERS - 1)
    lease = portfolio.get("/leases/ls_1")
    assert (lease["quantity"], lease["out"], lease["bill"]) == (2, 0, "1100.00")
