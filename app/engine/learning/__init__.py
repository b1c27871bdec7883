"""What the `adaptive` policy would like to buy. Learners promise nothing; the guard does."""
