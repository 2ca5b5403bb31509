"""Gets a user's code and files to a worker, and hashes them for `run_id`. It runs no search.

- `files` lists and hashes the files that an algorithm needs, and `store` keeps them on a node.
- `source` gathers a function in a file with its modules, and `importing` loads those again.
- `pickling` does both for a function that is passed as an object, which `tracing` hashes.
- `run_folder` gives each run its files as they were sent, and `machine_code` is numba's cache.
- `watching` notices the files that a function reads and that none of the above covers.
"""
