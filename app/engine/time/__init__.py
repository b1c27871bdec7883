"""Time as whole steps: the calendar, timelines of values, and the aligned windows of the thesis."""
