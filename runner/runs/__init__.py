"""Defines a run: how it is planned, identified, executed and checked, and which columns it has."""
