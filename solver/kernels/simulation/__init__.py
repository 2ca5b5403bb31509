"""Random durations, and a list carried out under them: for the stress test, and as a score."""
