"""What a portfolio remembers between calls: its records, and the holdings and the load that they hold."""
