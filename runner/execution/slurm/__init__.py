"""Starts a Ray of our own on the nodes of a SLURM job."""
