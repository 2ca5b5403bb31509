"""From an experiment file to a plan. All bad input is found here, before Ray starts."""
