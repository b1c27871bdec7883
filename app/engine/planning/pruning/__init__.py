"""Drops the drafted orders that turned out needless, before the answer leaves.

Policies decide a demand, a step or a unit at a time, so a later order can make an earlier one needless.
Pruning only ever lowers spend, and so keeps every bound.
"""
