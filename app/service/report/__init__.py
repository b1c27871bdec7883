"""What a portfolio has spent and saved."""
