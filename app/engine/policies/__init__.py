"""The ways of deciding in the prepaid models, one algorithm a file. `registry` builds one from its name."""
