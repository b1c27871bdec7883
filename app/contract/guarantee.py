"""The bound that a portfolio's policy gives, and when. `docs/algorithms.md` has the arguments.

Every bound is on committed cost: whole leases, at their full prices.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from app.answers import Guarantee
from app.contract.definition import Definition
from app.contract.hire import hire_guarantee
from app.engine.policies.adaptive.guard import FACTOR, HISTORY_FACTOR
from app.engine.policies.thesis.set_multicover import HORIZON_YEARS
from app.engine.registry import Model
from app.engine.time.calendar import Length

_ALWAYS = ["prices and resources stay unchanged", "no lease is voided"]
_COUNTED = "the optimum also has to serve what was cancelled or changed: every step that any version booked"
_UNPROVED = "No bound against the optimum is proved with these capacities or fixed periods."
_NO_SLACK = "no demand has slack or `starts_on`"
_IN_ORDER = "starts arrive in order"
_ONE_STEP = "each demand lasts one step"


class _Bound(NamedTuple):
    """What is proved of a thesis policy against the optimum."""

    statement: str
    factor: float | None = None
    conditions: Sequence[str] = ()


def guarantee(definition: Definition) -> Guarantee:
    if definition.policy in ("shortest", "longest"):
        bound = "None: this policy is a yardstick, and some demand makes it arbitrarily dear."
        return Guarantee(bound=bound, factor=None, against=None, applies_when=[], caveats=[])
    caveats = []
    if definition.switched:
        caveats.append("The policy was switched, so the bound counts only what was decided since.")
    if definition.repriced:
        caveats.append("Prices or resources have changed, so the proof covers only the time before that.")
    if definition.policy != "adaptive" and (
        definition.risk_limit is not None or definition.until is not None
    ):
        caveats.append("`risk_limit` and `until` have no effect under this policy.")
    if definition.spec.billed_on_return:
        return hire_guarantee(definition, _ALWAYS, caveats)
    if definition.policy == "adaptive":
        return _guarded(definition, caveats)
    bound, factor, conditions = _thesis_bound(definition, definition.policy)
    if bound == _UNPROVED:
        return Guarantee(bound=bound, factor=None, against=None, applies_when=[], caveats=caveats)
    applies = [*_ALWAYS, _COUNTED, *conditions]
    return Guarantee(bound=bound, factor=factor, against="optimum", applies_when=applies, caveats=caveats)


def _guarded(definition: Definition, caveats: list[str]) -> Guarantee:
    thesis = definition.spec.thesis_policy
    its_bound, _, conditions = _thesis_bound(definition, thesis)
    changes = (
        f"A booking that changes is one booking: {thesis} takes on what it adds, and keeps what it bought."
    )
    if not definition.spec.pooled:
        changes += " It extends a job on the resources that we gave it."
    if definition.had_capacities:
        changes += " It gets no room back from a change or a cancellation."
    bound = (
        f"At every moment, on any demand, spend is at most {FACTOR} times what {thesis} would have spent, "
        f"plus {HISTORY_FACTOR} times what it would have spent on imported history. {changes} "
        f"For {thesis}{', if ' + ' and '.join(conditions) if conditions else ''}: {its_bound}"
    )
    applies = [*_ALWAYS]
    if definition.risk_limit is not None:
        applies.append("`risk_limit` has not stopped a lease that the guard needed")
        caveats.append(
            "`risk_limit` comes before the bound. It can rule out the long leases on which the proof rests, "
            "and then steady demand can cost any multiple of the optimum."
        )
    if definition.until is not None:
        caveats.append(
            "`until` leaves the bound as it is, so the guard may still take a lease that runs past it."
        )
    return Guarantee(
        bound=bound, factor=FACTOR, against="thesis_policy", applies_when=applies, caveats=caveats
    )


def _thesis_bound(definition: Definition, policy: str) -> _Bound:
    allows_fixed_periods = definition.spec.one_lease_serves_all and policy == "primal-dual"
    if definition.had_capacities or (definition.term_starts and not allows_fixed_periods):
        return _Bound(_UNPROVED)
    return _BOUNDS[definition.model, policy](definition)


def _permit_bound(definition: Definition) -> _Bound:
    factor = 2 * len(definition.terms) if _tile(definition) else None
    statement = f"Cost is {f'at most 2K = {factor}' if factor else 'O(K)'} times the optimum."
    if not definition.term_starts:
        statement += (
            " For one-step demands with slack that arrive in order it is O(K + d_max/l_min), "
            "or O(K) if all slack is equal."
        )
    return _Bound(statement, factor, [_NO_SLACK])


def _units_bound(definition: Definition) -> _Bound:
    terms = len(definition.terms)
    if _tile(definition) and _nested(definition):
        return _Bound(f"Cost is at most 2K = {2 * terms} times the optimum.", 2 * terms, [_NO_SLACK])
    return _Bound(f"Cost is O(K) times the optimum, with K = {terms} terms.", None, [_NO_SLACK])


def _randomized_bound(definition: Definition) -> _Bound:
    statement = f"Expected cost is O(log K) times the optimum, with K = {len(definition.terms)} terms."
    return _Bound(statement, None, [_IN_ORDER, _NO_SLACK])


def _cover_bound(definition: Definition) -> _Bound:
    outright = [text == "forever" for text in definition.terms.values()]
    if all(outright):
        draws = "δn" if definition.distinct_repeats else "n"
        return _Bound(f"Expected cost is O(log δ · log {draws}) times the optimum.")
    if definition.distinct_repeats:
        return _Bound("No bound is proved for distinct_repeats with terms that end.")
    conditions = [_ONE_STEP, "no demand has `starts_on`, or both slack and redundancy"]
    if any(outright):
        conditions.append(f"the portfolio runs for at most {HORIZON_YEARS} years")
    statement = "Expected cost is O(log(δ·(K + d_max/l_min)) · log(n·l_max)) times the optimum."
    return _Bound(statement, None, conditions)


def _facility_bound(definition: Definition) -> _Bound:
    statement = (
        f"Cost is at most 4·(3 + K)·H = {4 * (3 + len(definition.terms))}·H times the optimum, "
        "where H is the harmonic number of the most clients in one window."
    )
    metric = "connection costs obey the triangle inequality"
    return _Bound(statement, None, [_ONE_STEP, _NO_SLACK, _IN_ORDER, "no booking is moved", metric])


_BOUNDS: dict[tuple[Model, str], Callable[[Definition], _Bound]] = {
    ("permit", "primal-dual"): _permit_bound,
    ("permit", "randomized"): _randomized_bound,
    ("units", "primal-dual"): _units_bound,
    ("units", "randomized"): _randomized_bound,
    ("cover", "randomized"): _cover_bound,
    ("facility", "primal-dual"): _facility_bound,
}


def _tile(definition: Definition) -> bool:
    """Whether each term has windows of its real length, so that two of them cover any lease."""
    lengths = map(Length.parse, definition.terms.values())
    return all(sum(map(bool, length)) == 1 for length in lengths)


def _nested(definition: Definition) -> bool:
    finite = (Length.parse(text) for text in definition.terms.values() if text != "forever")
    sizes = sorted(definition.calendar.fixed_steps(length) or 0 for length in finite)
    return all(sizes) and all(longer % shorter == 0 for shorter, longer in pairwise(sizes))
