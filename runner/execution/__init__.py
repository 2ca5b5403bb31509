"""Computes runs, and retries those that fail. A *shard* is a batch of runs for one worker.

`in_process` computes without Ray, and `on_ray/` on a cluster. `slurm/` starts a cluster in a job.
"""
