"""The ways of deciding, one algorithm a file. `registry` says which model has which."""
