"""The versions of Milesweep and its libraries, and a hash of Milesweep's source."""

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


@cache
def versions() -> dict[str, str]:
    """The versions of Milesweep, Python and the libraries that results may depend on."""
    installed = {"milesweep": version(), "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            installed[library] = metadata.version(library)
    return installed


def fingerprint() -> str:
    """Milesweep's version, followed by a hash of the source code.

    The hash distinguishes two checkouts that have the same version number.
    """
    digest = hashlib.blake2b(digest_size=6)
    root = Path(__file__).parents[1]
    for source in sorted([*root.glob("solver/**/*.py"), *root.glob("runner/**/*.py")]):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{version()} ({digest.hexdigest()})"
