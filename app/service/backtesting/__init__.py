"""Backtests as background jobs: their queue, the child process that runs one, and its supervisor."""
