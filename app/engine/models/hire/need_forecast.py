"""The forecast's chances that a unit is needed, with the doubts that matter when every idle step costs."""

import numpy as np

from app.engine.learning.pooled import LoadLearner
from app.engine.models.hire.rates import Floats, Ints
from app.engine.state.account import Account
from app.engine.state.load import Load

USUAL_LULL_DAYS = 14
"""A unit that has stood idle for longer, against the forecast, is a sign that its work has stopped."""

LULL_SPELLS = 0.5
"""Chances are halved once so many forecast spells have failed to come in the rest of such a lull."""


def need_of(account: Account, load: Load, learner: LoadLearner, units: Ints) -> tuple[Floats, Floats]:
    """`units` holds each one's (row) place in the fleet on each step from the clock on.

    Returns their chances by step, and their persistence.
    """
    now, steps = account.clock.now, units.shape[1]
    need, booked = learner.need(list(units), steps), load.promised.array(now, now + steps) >= units
    persistence = np.array(need.persistence)

    # One long job fills the record with busy steps, and yet is no sign that another will follow.
    trust = max(0, learner.bookings - 1) / (learner.bookings + 1)
    latest_first = np.append(learner.past_load[::-1], units.max())
    lull = (latest_first >= units[:, :1]).argmax(axis=1) - USUAL_LULL_DAYS * account.calendar.steps_per_day
    spells_a_step = np.where(booked, 0, need.chances)[:, : steps // 2].mean(axis=1) * (1 - persistence)
    trusted = trust * LULL_SPELLS / (LULL_SPELLS + np.maximum(0, lull) * spells_a_step)
    return need.chances * np.where(booked, 1, trusted[:, None]), persistence


def by_period(chances: Floats, persistence: Floats, offsets: Ints) -> Floats:
    """The chance of a need on some step of each period: at its likeliest, or as another spell begins."""
    if len(offsets) > chances.shape[1]:
        return chances
    likeliest = np.maximum.reduceat(chances, offsets[:-1], axis=1)
    no_spell = np.multiply.reduceat(1 - chances * (1 - persistence[:, None]), offsets[:-1], axis=1)
    return np.where(likeliest > 1 - no_spell, likeliest, 1 - no_spell)
