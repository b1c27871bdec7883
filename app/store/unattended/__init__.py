"""What running unattended stores: the clock's alarms, events, and webhooks with their deliveries."""
