"""The small language that kernels are written in. All code that uses numba's internals is here.

A kernel is a Python function that numba compiles. Its arguments are numbers, *spans* and *structs*,
and its annotations are its signature:

- `spans` has `Ints` and `Floats`, NumPy buffers as a kernel sees them.
- `structs` has `Struct`, a record that Python fills in and a kernel receives as one pointer.
- `jit` has the decorators: `@Entry` for a kernel that Python calls, and `@kernel` or `@inline` for
  one that only other kernels call.
- `intrinsics` and `lanes` add the machine instructions that Python has no syntax for.
- `vectors` has `Vector`, which holds a number for each of several scenarios.
- `callbacks` lets kernels call users' functions, and `sequences` lets users loop over a struct.
- `parts` compiles the kernels one by one. Each entry is then linked with the kernels that it calls.
- `cache` keeps compiled code on disk, and `user_code` compiles users' own functions.
"""
