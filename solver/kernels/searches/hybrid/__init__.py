"""`hybrid`: a steady-state GA on justified schedules, bred forward and backward in time."""
