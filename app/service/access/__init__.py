"""Who may call: tenants, their keys, dashboard sessions and the rate limit."""
