"""Which code is running."""

import hashlib
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

_LIBRARIES = ("numba", "numpy", "ortools", "pandas", "pyarrow", "ray", "scipy")


@cache
def version() -> str:
    try:
        return metadata.version("milesweep")
    except metadata.PackageNotFoundError:
        return "unknown"


def versions() -> dict[str, str]:
    found = {"milesweep": version(), "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found


def solver_fingerprint() -> str:
    """Tells two checkouts apart even when their version numbers agree."""
    import solver

    digest = hashlib.blake2b(digest_size=6)
    for source in sorted(Path(solver.__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version()} ({digest.hexdigest()})"
