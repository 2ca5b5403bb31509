"""The compiled core. Kernels never allocate: Python builds their structs and they work in place."""
