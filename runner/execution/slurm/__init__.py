"""Starts Milesweep's own Ray cluster on the nodes of a SLURM job."""
