"""Time limits in tests only end a hang. No test may fail because the machine is slow or busy."""

HANG_S = 300
"""For waiting on something that takes a few seconds at most. Long computations get no limit at all."""

DATABASE_TIMEOUT_S = 60
"""For a lock or a connection. With the default of 3 s, a busy machine could turn a request into a 503."""
