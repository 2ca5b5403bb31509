"""The small language that kernels are written in: all that touches numba's internals."""
