"""Running with nobody at the controls: the built-in clock, events, and the webhooks that carry them."""
