"""The searches' main loops, and the other kernels that Python calls directly."""
