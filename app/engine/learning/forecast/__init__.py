"""The one forecast of when demand comes. Every model's learner builds on it."""

from app.engine.learning.forecast.booking_history import Booking, Floats, Ints
from app.engine.learning.forecast.forecast import MOST_AGES, MOST_REACH, Forecast

__all__ = ["MOST_AGES", "MOST_REACH", "Booking", "Floats", "Forecast", "Ints"]
