"""The two-phase primal-dual algorithm for facility leasing."""
