"""Projects, milestones, schedules and their derived measures. This package uses no numba."""
