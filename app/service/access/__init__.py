"""Access control: tenants, their API keys, dashboard sessions and the rate limit."""
