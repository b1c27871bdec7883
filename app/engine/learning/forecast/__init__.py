"""The forecast of when demand comes, on which every model's learner builds.

The method is an *additive pickup forecast*, as hotels and airlines use it. A coming step gets what is booked
for it, less expected cancellations, plus the *pickup*: what comparable past steps gained at the same lead
time.

- `booking_history` stores each step's load by bands of lead time, and `lead_times` refines those bands.
- `sample_windows` says which past steps are comparable, in eight different ways; `rota` finds their period.
- `ensemble` forecasts from each of those, and fits the weights that combine them.
- `predictor` applies the ensemble at one clock, with cancellations, the present spell and `ceilings`.
- `schedule_run` notices a schedule that is being posted booking by booking.
- `forecast` is the entry point. It also allows for demand coming to an end.
"""

from app.engine.learning.forecast.booking_history import Booking, Floats, Ints
from app.engine.learning.forecast.forecast import Forecast

__all__ = ["Booking", "Floats", "Forecast", "Ints"]
