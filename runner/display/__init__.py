"""Prints messages and progress, and escapes users' text for wherever it is shown."""
