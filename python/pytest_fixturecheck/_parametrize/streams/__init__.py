"""Tests whose cases are drawn one at a time.

pytest collects one item for the function. Each case runs as a short-lived copy of that item.
"""
