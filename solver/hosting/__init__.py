"""Runs users' code: their functions, programs and objectives.

- `registry` turns what a user wrote under `algorithm` into an algorithm.
- `functions` runs a Python or compiled function, and `programs` an outside program.
- `objectives` finds a user's own objective, and sends it to the workers.
- `shipping` hashes users' code and files, and gets them to a node.
- `watchers` follows a run's processes, CPU time and memory from outside.
"""
