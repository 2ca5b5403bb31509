"""Statistics and significance, as pure functions of a DataFrame of runs."""
