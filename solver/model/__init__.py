"""Projects, milestones, schedules and what follows from them, in plain Python: no numba."""
