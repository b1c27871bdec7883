"""What could have been spent: the optimum with hindsight, and policies measured against it."""
