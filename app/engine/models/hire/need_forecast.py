"""The chances that a hired unit is needed: the forecast's, discounted where its evidence is weak.

Every idle step of a hire costs money, so after n bookings the chance of a need that is not booked is
multiplied by

    (n − 1) / (n + 1) × h / (h + missed spells),  with h = LULL_HALVING_SPELLS

The missed spells are those that the forecast expects in the time by which the unit's present lull exceeds the
usual one.
"""

import numpy as np

from app.engine import tuning
from app.engine.learning.pooled import LoadLearner
from app.engine.models.hire.rates import Floats, Ints
from app.engine.state.account import Account
from app.engine.state.load import Load


def need_of(account: Account, load: Load, learner: LoadLearner, units: Ints) -> tuple[Floats, Floats]:
    """The chances by unit and step, and the persistence by unit.

    `units` has a row for each unit, with its place in the fleet on each step from the clock on.
    """
    now = account.clock.now
    steps = units.shape[1]
    need = learner.need(list(units), steps)
    booked = load.foreseen(now).array(now, now + steps) >= units
    persistence = np.array(need.persistence)

    # One long job fills the record with busy steps, and yet is no sign that another will follow.
    trust = max(0, learner.bookings - 1) / (learner.bookings + 1)
    latest_first = np.append(learner.past_load[::-1], units.max())
    lull = (latest_first >= units[:, :1]).argmax(
        axis=1
    ) - tuning.USUAL_LULL_DAYS * account.calendar.steps_per_day
    spells_a_step = np.where(booked, 0, need.chances)[:, : steps // 2].mean(axis=1) * (1 - persistence)
    trusted = (
        trust
        * tuning.LULL_HALVING_SPELLS
        / (tuning.LULL_HALVING_SPELLS + np.maximum(0, lull) * spells_a_step)
    )
    return need.chances * np.where(booked, 1, trusted[:, None]), persistence


def by_period(chances: Floats, persistence: Floats, offsets: Ints) -> Floats:
    """The chance of a need on some step of each period.

    It is the larger of the likeliest step's chance and that of a spell beginning, 1 − Π (1 − p · (1 − ρ)).
    """
    if len(offsets) > chances.shape[1]:
        return chances
    likeliest = np.maximum.reduceat(chances, offsets[:-1], axis=1)
    no_spell = np.multiply.reduceat(1 - chances * (1 - persistence[:, None]), offsets[:-1], axis=1)
    return np.where(likeliest > 1 - no_spell, likeliest, 1 - no_spell)
