"""Finds projects and their milestones in folders and archives, and gives them their names."""
