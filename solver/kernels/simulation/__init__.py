"""Simulates a list under random durations, for the stress test and for scoring in a search."""
