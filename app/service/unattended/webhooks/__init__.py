"""Posts each event to the tenant's receivers, at least once, as Standard Webhooks prescribes."""
