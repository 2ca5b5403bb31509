"""`hybrid`: a steady-state GA that breeds justified schedules both forward and backward in time."""
