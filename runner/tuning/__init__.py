"""The tuner, which proposes parameter values from the results so far. It runs nothing itself."""
