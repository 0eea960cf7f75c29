"""Measurements of a gather: bad traces, first breaks, levels, velocities and the ground roll.

A threshold is empirical unless its comment derives it. Constants such as 1e-30 only keep a divisor
from being zero.
"""
