"""The one forecast of when demand comes. Every model's learner builds on it."""

from app.engine.learners.forecast.forecast import MOST_AGES, MOST_REACH, Forecast
from app.engine.learners.forecast.record import Booking, Floats, Ints

__all__ = ["MOST_AGES", "MOST_REACH", "Booking", "Floats", "Forecast", "Ints"]
