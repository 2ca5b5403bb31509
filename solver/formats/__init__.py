"""Readers and writers of project files, milestones files and tables of best known makespans.

A reader refuses what it cannot read for certain, and its error names the line and the cause.
"""
