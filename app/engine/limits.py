"""The limits that keep every decision bounded. `docs/api.md` lists them for users."""

MAX_TERMS = 16
MAX_TERM_YEARS = 100
MAX_RESOURCES = 5_000
MAX_SITES = 1_000
MAX_ITEMS_PER_RESOURCE = 10_000
MAX_SERVED_ITEMS = 250_000
MAX_QUANTITY = 1_000_000
MAX_REDUNDANCY = 100
MAX_DURATION_STEPS = 10_000
MAX_SLACK_STEPS = 10_000
MAX_CHOSEN_STARTS = 1_000
MAX_AHEAD_YEARS = 10
MAX_BATCH = 1_000
MAX_HISTORY = 50_000
MAX_MONEY = 10**12
MAX_COST_PER_KM = 10**7
FIRST_YEAR = 1900
LAST_YEAR = 2999

MAX_WORK = 400_000
"""Roughly the windows that one request may touch. Each model counts its demands' share."""
