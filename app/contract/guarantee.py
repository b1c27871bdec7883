"""The bound that a portfolio's policy gives, and when. `docs/algorithms.md` has the arguments.

Every bound is on committed cost: whole leases, at their full prices.
"""

from itertools import pairwise

from app.answers import Guarantee
from app.contract.definition import Definition
from app.contract.hire import hire_guarantee
from app.engine.policies.adaptive.guard import FACTOR, HISTORY_FACTOR
from app.engine.policies.registry import thesis_policy
from app.engine.policies.thesis.set_multicover import HORIZON_YEARS
from app.engine.time.calendar import Length

_ALWAYS = ["prices and resources stay unchanged", "no lease is voided"]
_COUNTED = "the optimum also has to serve what was cancelled or changed: every step that any version booked"
_UNPROVED = "No bound against the optimum is proved with these capacities or fixed periods."
_NO_SLACK = "no demand has slack or `starts_on`"
_IN_ORDER = "starts arrive in order"
_ONE_STEP = "each demand lasts one step"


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
    if definition.model == "hire":
        return hire_guarantee(definition, _ALWAYS, caveats)
    if definition.policy == "adaptive":
        return _guarded(definition, caveats)
    bound, factor, conditions = _thesis_bound(definition, definition.policy)
    if bound == _UNPROVED:
        return Guarantee(bound=bound, factor=None, against=None, applies_when=[], caveats=caveats)
    applies = [*_ALWAYS, _COUNTED, *conditions]
    return Guarantee(bound=bound, factor=factor, against="optimum", applies_when=applies, caveats=caveats)


def _guarded(definition: Definition, caveats: list[str]) -> Guarantee:
    thesis = thesis_policy(definition.model)
    its_bound, _, conditions = _thesis_bound(definition, thesis)
    changes = (
        f"A booking that changes is one booking: {thesis} takes on what it adds, and keeps what it bought."
    )
    if definition.model in ("cover", "facility"):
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


def _thesis_bound(definition: Definition, policy: str) -> tuple[str, float | None, list[str]]:
    terms = len(definition.terms)
    if definition.had_capacities or (
        definition.term_starts and (definition.model, policy) != ("permit", "primal-dual")
    ):
        return _UNPROVED, None, []
    if definition.model == "cover":
        return _cover_bound(definition)
    if definition.model == "facility":
        bound = (
            f"Cost is at most 4·(3 + K)·H = {4 * (3 + terms)}·H times the optimum, "
            "where H is the harmonic number of the most clients in one window."
        )
        metric = "connection costs obey the triangle inequality"
        return bound, None, [_ONE_STEP, _NO_SLACK, _IN_ORDER, "no booking is moved", metric]
    if policy == "randomized":
        return (
            f"Expected cost is O(log K) times the optimum, with K = {terms} terms.",
            None,
            [_IN_ORDER, _NO_SLACK],
        )
    tiles = _tile(definition)
    if definition.model == "permit":
        bound = f"Cost is {f'at most 2K = {2 * terms}' if tiles else 'O(K)'} times the optimum."
        if not definition.term_starts:
            bound += (
                " For one-step demands with slack that arrive in order it is O(K + d_max/l_min), "
                "or O(K) if all slack is equal."
            )
        return bound, 2 * terms if tiles else None, [_NO_SLACK]
    if tiles and _nested(definition):
        return f"Cost is at most 2K = {2 * terms} times the optimum.", 2 * terms, [_NO_SLACK]
    return f"Cost is O(K) times the optimum, with K = {terms} terms.", None, [_NO_SLACK]


def _cover_bound(definition: Definition) -> tuple[str, None, list[str]]:
    outright = [text == "forever" for text in definition.terms.values()]
    if all(outright):
        draws = "δn" if definition.distinct_repeats else "n"
        return f"Expected cost is O(log δ · log {draws}) times the optimum.", None, []
    if definition.distinct_repeats:
        return "No bound is proved for distinct_repeats with terms that end.", None, []
    conditions = [_ONE_STEP, "no demand has `starts_on`, or both slack and redundancy"]
    if any(outright):
        conditions.append(f"the portfolio runs for at most {HORIZON_YEARS} years")
    return "Expected cost is O(log(δ·(K + d_max/l_min)) · log(n·l_max)) times the optimum.", None, conditions


def _tile(definition: Definition) -> bool:
    """Whether each term has windows of its real length, so that two of them cover any lease."""
    lengths = map(Length.parse, definition.terms.values())
    return all(sum(map(bool, length)) == 1 for length in lengths)


def _nested(definition: Definition) -> bool:
    finite = (Length.parse(text) for text in definition.terms.values() if text != "forever")
    sizes = sorted(definition.calendar.fixed_steps(length) or 0 for length in finite)
    return all(sizes) and all(longer % shorter == 0 for shorter, longer in pairwise(sizes))
