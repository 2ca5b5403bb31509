"""Readers and writers of project files, milestones files and tables of best known makespans.

A reader raises an error instead of guessing at unclear input. The error message gives the line
number and the cause.
"""
