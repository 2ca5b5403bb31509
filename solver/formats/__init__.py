"""Readers and writers of project files, milestones files and tables of best known makespans.

A reader raises an error instead of guessing at unclear input. The error names the line and the
cause.
"""
