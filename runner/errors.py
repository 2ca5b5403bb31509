"""How a sweep ends when it does not end well. Bad input is `solver.errors.InputError`."""


class SweepError(RuntimeError):
    """The sweep could not go on. Finished runs are saved, and the same command resumes."""


class RayDidNotStart(SweepError):
    """A Ray of our own failed before it was given any work."""


class RunFailed(RuntimeError):
    """A run raised, or its result does not hold. It has no row, and the message is the reason."""
