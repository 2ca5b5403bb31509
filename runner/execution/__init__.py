"""Gets runs computed. This folder packs them into shards, computes those and retries failures.

`in_process` does so without Ray, `on_ray/` on a cluster, and `slurm/` starts a cluster in a job.
"""
