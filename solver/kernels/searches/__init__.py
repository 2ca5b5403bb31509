"""The loops that Python starts."""


def warm_up() -> None:
    """Compiles every search, or loads it from the cache."""
    from solver.kernels.language.jit import ENTRIES
    from solver.kernels.searches import annealing, genetic, sampling, single_steps  # noqa: F401
    from solver.kernels.searches.hybrid import loop  # noqa: F401

    for entry in ENTRIES:
        entry.load()
