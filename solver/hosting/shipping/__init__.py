"""Gets a user's code and files to a worker, and hashes them for `run_id`. It runs no search.

- `files` lists and hashes the files that an algorithm needs, and `store` keeps them on a node.
- `source` gathers the source of a function's modules, and `importing` loads that source.
- `pickling` does both for a function that is passed as an object, which `tracing` hashes.
- `run_folder` restores the sent files before each run, and `machine_code` is numba's cache.
- `watching` notices when a function reads a file that has not been hashed.
"""
