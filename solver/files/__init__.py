"""Finds projects and their milestones in folders and archives, and names each project."""
