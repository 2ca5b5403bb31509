"""The state that every search shares: its objective, budget, best schedule and random numbers."""
