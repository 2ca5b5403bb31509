"""Turns a list of activities into their finish times."""
