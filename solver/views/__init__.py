"""Projects and schedules as users' functions see them, in both plain Python and numba."""
