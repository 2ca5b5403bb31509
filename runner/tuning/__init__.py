"""The tuner, which proposes parameter values from earlier results. Other code performs the runs."""
