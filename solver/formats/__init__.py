"""Readers and writers.

What cannot be read for certain is refused, naming the line and the cause.
"""
