"""A last look at what was drafted, before the answer leaves.

Policies decide a demand, a step or a unit at a time, so a later order can make an earlier one needless.
Tidying only ever lowers spend, and so keeps every bound.
"""
