"""What runs without a caller: the built-in clock, events, the to-do list, and webhooks."""
