"""Pure decisions: no database, HTTP, wall clock or global random source. Start at `portfolio`.

Each folder builds on those above it:

- `time`: steps, lengths, and values that change over time.
- `contracts`: what can be leased, what is asked for, and what is answered.
- `state`: what a portfolio remembers between calls.
- `planning`: the cheapest ways to serve demand that is known.
- `learning`: the forecast, and the purchases that it suggests.
- `policies`: the ways of deciding, which are the thesis algorithms, `adaptive` and the baselines.
- `models`: how each kind of contract keeps its promises. `registry` describes them.
"""
