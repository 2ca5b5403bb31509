"""The stress test: random durations, and a plan carried out under them."""
