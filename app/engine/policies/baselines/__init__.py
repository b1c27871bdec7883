"""Simple rules with no bound, against which the other policies are measured."""
