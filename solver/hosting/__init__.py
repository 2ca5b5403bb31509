"""Runs users' code: their functions and their programs.

- `registry` turns what a user wrote under `algorithm` into an algorithm.
- `functions` runs a Python or compiled function, and `programs` an outside program.
- `shipping` hashes users' code and files, and gets them to a node.
- `watchers` follows a run's processes, CPU time and memory from outside.
"""
