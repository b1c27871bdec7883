"""Open-ended hire: when to hire, from whom, and when to hand back."""
