"""Every value that steers the learners behind `adaptive`, with its unit, its effect and its origin.

No bound depends on them, since the guard limits spend whatever a learner proposes. They do change decisions,
so try a new value with `leasewise compare` on many kinds of demand. The origin is one of these:

- **Judgement:** chosen by reasoning, and checked only through backtests of the policy as a whole.
- **Calendar:** follows from the length of a day, a week or a year.
- **Budget:** bounds the time or the memory of one decision. A larger value is more exact and slower.

A *cycle* is a week on day steps, and a day on hour steps. A value that is marked *stored* gives saved records
their shape, so changing it needs a new state format.
"""

from typing import NamedTuple

from app.engine.time.calendar import FOREVER

# The booking history: what the forecast remembers.


class Rhythm(NamedTuple):
    """How demand tends to repeat. All four are in steps."""

    cycle: int
    season: int
    season_reach: int
    """Steps this near on either side count as the same time of the season."""
    memory: int
    """This much of the past is always remembered: enough to hold a whole season."""


RHYTHMS = {"day": Rhythm(7, 365, 10, 384), "hour": Rhythm(24, 168, 0, 4 * 168)}
"""By the kind of step: weeks within years, or days within weeks. Calendar; the reach is judgement."""

LEAD_TIME_BOUNDS = (1, 2, 3, 5, 8, 12, 18, 28, 45, 70, 110, 180, FOREVER)
"""Steps; stored. A band holds the load that was booked less far ahead than its bound. Finer bands tell lead
times apart better and make the state larger. Judgement: each bound is about 1.5 times the one before."""

LEAD_TIME_SAMPLES = 28
"""Steps with bookings. The mean lead time within a band is a moving average over about this many. A larger
value is steadier, and follows a change of habit more slowly. Calendar: four weeks."""

LEAD_TIME_HABIT = 7
"""Steps with bookings. A band's mean lead time is believed after this many. A smaller value takes chance for
a habit more often. Calendar: a week."""

LEAD_TIME_SCATTER = 1 / 8
"""A share of a band's width. Lead times that lie this near to their mean, on average, count as a habit. A
larger value follows the mean of more scattered ones. Judgement: half of what an even spread gives."""

MAX_HISTORY_STEPS = 1_500
"""Steps. The longest past that is remembered; only sparse demand reaches it. Budget: four years of days."""

BUSY_HISTORY_STEPS = 384
"""Steps with load. Beyond a rhythm's `memory`, the past is kept only until it holds this many, so sparse
demand is remembered for longer in about the same room. Budget."""

MAX_COUNTED_BOOKINGS = 100
"""Bookings. They are counted up to here; beyond it their number no longer limits the evidence. Judgement."""

# The ensemble: which past steps a coming step should resemble.

WINDOW_CYCLES = (MAX_HISTORY_STEPS, 1, 4, 16, 4, 4, 13, MAX_HISTORY_STEPS)
"""Cycles. How far back each sample window looks, in the order of `sample_windows`. A shorter one follows
change sooner and is noisier. Calendar: a week, about a month and about a quarter."""

ROTA_CYCLES = 8
"""Cycles. The longest period of a rota that is looked for. Budget, and it must fit the history three
times."""

ROTA_ERROR_SHARE = 0.25
"""A share. A rota replaces the week if it leaves less than this of the error of repeating the last week, or
the last step. A larger value sees rotas in more irregular demand. Judgement: chance should never pass it."""

MAX_SEASONS = 4
"""Seasons. How many earlier years the seasonal window takes. Calendar: as many as are remembered."""

PRIOR_WEIGHTS = ((3, 1, 1, 2, 0, 1, 1, 1), (3, 0, 1, 2, 0, 0, 1, 3))
"""Tenths. The weight of each sample window before any evidence, for near steps and for far ones. Judgement:
long windows are less noisy, and a trend has to prove itself."""

PRIOR_TRIALS = 6
"""Trial forecasts. The ridge penalty that draws the fitted weights toward the prior. A larger value needs
more evidence to leave it. Judgement."""

TRIAL_CYCLES = ((1, 3), (4, 26))
"""Cycles. The least and the most that a trial forecast looks ahead, for the near weights and for the far
ones. Judgement: about a fortnight, and one to six months."""

MAX_TRIAL_ORIGINS = 365
"""Steps with load. Trial forecasts start from this many of the latest. Budget."""

TRIALS_PER_ORIGIN = 4
"""Trial forecasts from each of those steps. More make the weights steadier. Budget."""

REFIT_STEPS = 28
"""Steps between fits of the weights; fewer while the history is short. Budget: the weights move slowly."""

PRIOR_IDLE_STEPS = 4
"""Steps. Idle steps that are added to the overall mean, so that one busy day does not pass for a certainty.
A larger value makes the first weeks more cautious. Judgement."""

# The forecast: spells, cancellations, and how long demand lasts.

PRIOR_PERSISTENCE = 0.5
"""A correlation. How far a need on one step is taken to imply one on the next, before any evidence. A larger
value expects longer spells. Judgement."""

PRIOR_PERSISTENCE_VARIANCE = 2.0
"""A sum of squares: that of eight steps, half of them busy. The weight of that prior. Judgement."""

MAX_PERSISTENCE = 0.9
"""A correlation, which stands for spells of ten steps. Longer ones show in the recent sample windows.
Judgement: without a cap, one long job makes every busy day look like the start of another."""

CEILING_SHARE = 0.2
"""A share. A load is a ceiling if less than this share of the steps that reached it went on to pass it. A
larger value sees more ceilings, and so expects less on top of what is booked. Judgement: random arrivals thin
out more slowly than that, unless they are rare anyway."""

FIRST_STEP_FACTOR = 2
"""A factor. With no past step to compare, each booking of the present step after its first suggests this
many more. A larger value buys long leases sooner on the first day. Judgement."""

PRIOR_UNCANCELLED = 4
"""Unit-steps. The prior for the cancellation rate: this many that were not cancelled. A larger value reacts
less to the first cancellations. Judgement."""

SURVIVAL_STEPS = 30
"""Steps. Demand has an even chance to go on for this many steps for each step that has been watched. A larger
value buys long leases on a shorter history. Judgement."""

MAX_AGES_AHEAD = 2
"""Multiples of the time watched. An expected load counts no demand further ahead than this, plus a cycle, so
long terms wait for evidence in `cover` and `facility`. Judgement."""

MAX_FORECAST_STEPS = 512
"""Steps. Further ahead, demand is taken to go on at an even rate. Budget: it holds a year and a quarter."""

RUN_PURCHASES = 5
"""Purchases. So many at one clock, each for a later date, are taken for a schedule that is being posted.
Judgement: unrelated bookings seldom line up so often."""

RUN_SETBACK_STEPS = 7
"""Steps. A purchase may lie this far before the last one without ending a run. Judgement: jobs overlap."""

# `permit` and `units`: which term to buy.

REACH_TERMS = 1.25
"""Multiples of the longest term. The dynamic programme looks this far beyond the shortfalls. Judgement: over
1, so that it sees what follows a lease."""

TAIL_AGES = 4
"""Multiples of the time watched. Demand is taken to go on for this long beyond that reach. A larger value
buys outright sooner. Judgement."""

MAX_UNIT_BANDS = 12
"""Bands. More missing units than this share their decisions, so quantity does not slow one. Budget."""

MIN_UNIT_BANDS = 4
"""Bands. The fewest that a long demand is cut down to by the next value. Budget."""

MAX_PLAN_WORK = 1_000_000
"""Steps × terms × bands in one plan. Budget: about a third of a second."""

NEGLIGIBLE_PERSISTENCE = 1e-3
"""A probability. A spell that is less likely than this to outlast a lease is left out. Budget."""

MAX_BOOKED_MIX_STEPS = 1_000
"""Steps. How far ahead the fallback under `risk_limit` takes later bookings into account. Budget."""

WAITING_SAMPLE = 64
"""Demands. The cap on a permit's wait is fitted to this many of the latest. Budget: under 1 KB of state."""

WAITING_REFIT = 8
"""Demands between fits of that cap. Budget."""

WAITING_CAPS_TRIED = 10
"""Quantiles of the slack that are tried as the cap. Budget."""

# `cover` and `facility`: which resource to lease.

SAMPLE_SIZE = 256
"""Demands; stored. The latest so many show where demand falls, which is enough to notice a place with 1% of
it. Judgement: longer samples saved nothing in backtests, and follow change more slowly."""

SAMPLE_SITES = 128
"""Sites. The connection costs that are kept of a sampled demand, the rest as their mean. Budget: 2 KB."""

TYPICAL_DEMANDS = 32
"""Demands. About this many of the sample show how long demand lasts, waits and weighs. Budget."""

RECENCY_WEIGHT = 5
"""A factor. In `cover`, a demand of today counts this much more than an old one. Judgement: items tend to
come again soon."""

RECENCY_DAYS = 30
"""Days. The time in which that extra weight falls to 1/e. Judgement."""

CHANGE_LOG_RATIO = 6
"""A log-likelihood ratio. The evidence that it takes to believe that demand has moved. A larger value notices
a move later, and is fooled less often. Judgement: a few days in a row at a new place pass it."""

EARLY_DEMANDS = 3
"""Demands. About this many come before the rest of the line-up is leased, and so find only what runs now. A
larger value credits a lease with more of its rivals' demand. Judgement."""

LONG_LEASE_MARGIN = 0.1
"""A share of the price per use. A lease for over half a season must beat shorter terms by this much.
Judgement: without it, a year was bought as each season ended."""

SEASON_PERIODS = 13
"""Periods; stored. The last season's demand is counted by resource in this many. Calendar: four weeks
each."""

CAPACITY_SAMPLE = 28
"""Steps with load. The latest so many show how many jobs come at a time. Calendar: four weeks, or over a
day."""

CAPACITY_STEPS = 16
"""Steps of a lease, evenly spread, on which its room is held against the demand. Budget."""

SPARE_CANDIDATES = 23
"""Resources that are priced beyond those that the demand needs. Budget."""

MAX_RIVALS = 16
"""Resources that may be in the line-up although they cannot serve the demand at hand. Budget."""

RIVAL_SAMPLE = 64
"""Demands on which the rivals are picked, since that looks at the whole catalogue. Budget."""

NEWTON_STEPS = 3
"""Iterations for a net price. Budget: the equation is concave and piecewise linear, so few are needed."""

MAX_SEARCH_MOVES = 12
"""Moves of one local search for the line-up. Budget: the next search starts from what this one led to."""

MAX_SWAP_CANDIDATES = 8
"""Members of the line-up that are tried in a swap, from those that would be missed least. Budget."""

# `hire`: whether to keep an idle unit.

HIRE_HORIZON_TERMS = 2
"""Multiples of the longest term. The least that the dynamic programme looks ahead. Judgement: the second half
of the horizon fades, so the first must hold a whole term."""

HIRE_HORIZON_FEES = 4
"""Multiples of the time whose rent equals both fees. It looks at least this far too, since high fees make a
long wait worth while. Judgement."""

HIRE_HORIZON_STEPS = {"day": (28, 512), "hour": (168, 1_400)}
"""Steps. The shortest and the longest horizon, by the kind of step. Calendar, and budget."""

HIRE_PERIODS = 64
"""Periods. A longer horizon is cut into this many: half of them single steps, the rest growing. Budget."""

HIRE_WEIGHED_UNITS = 6
"""Idle units. Of more, only this many are priced, and those in between are interpolated. Budget."""

PERSISTENCE_LEAD_STEPS = 14
"""Steps. The lead time at which a unit's persistence is read. Judgement: far enough ahead for whole jobs to
count, and not just their first steps."""

USUAL_LULL_DAYS = 14
"""Days. A unit that stands idle for longer, against the forecast, is a sign that its work has stopped.
Judgement: without it, units stayed out for ten more weeks after steady work had ended."""

LULL_HALVING_SPELLS = 0.5
"""Spells. A unit's chances are halved once this many expected spells have failed to come after the usual
lull. A larger value keeps idle units for longer. Judgement."""

OPEN_ENDED_DAYS = 14
"""Days. For prices and forecasts, a booking with no end counts as booked this far ahead. A larger value moves
it sooner to a supplier with high fees and a low rate. Judgement: most such jobs run for weeks, not months."""

# Job sites

WEIGHED_SITES = 16
"""Sites. Of more that have an idle unit, only this many are priced for a move. Budget."""

PLACEMENT_LOOKBACK_DAYS = 28
"""Days. When `transfer` is first set, an idle unit is placed where a booking ended within this time.
Judgement: few units stand idle for longer than the usual longest term."""

SITE_CALLS = 32
"""Bookings. A site remembers this many of its latest ones that came at short notice. Budget."""

SITE_CALL_DAYS = 7
"""Days. A booking with less notice than this is a *call*, which the calendar would not have shown. Judgement:
an idle unit is seldom kept for much longer on the chance of one."""

SITE_MEMORY_DAYS = 14
"""Days. A site's calls lose half their weight in this time. Judgement."""

SITE_SWITCH_BOOKINGS = 20
"""Bookings. How often the site changes is averaged over about so many. Judgement."""

SITE_MISSED_DAYS = 3
"""Days. A site is likely to miss a unit that it would have called for within this time. A booking there
counts half for each such time that it lies further ahead. Judgement."""

MOVED_SHARE = 0.7
"""The share of a move that counts against each later use of a kept unit. It is below 1 because a larger fleet
also spares moves. A lower value keeps more units. Between 0.5 and 1, the mean cost of the six scenarios with
sites varies by about 0.5%."""
