"""What known bookings could have cost: under each policy, and at best.

- `simulator` runs one policy over bookings on the live engine. Backtests and the report's baselines use it.
- `optimum` finds the offline optimum: the least cost for somebody who knew every booking in advance.
- `backtest` compares each policy's simulated cost with that optimum.
- `arrivals` and `bookings` prepare their input.
"""
