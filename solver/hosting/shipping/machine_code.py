"""Makes numba's `cache=True` safe for users' modules.

By default, numba needs the module's source file, which a worker might lack. numba checks only that
file's date, and so misses edits to other modules. numba would also load a damaged cache file, and
several processes would race to write the cache's index.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, serialize

from solver.kernels.language import cache as kernel_cache

_SOLVER = Path(__file__).parents[2]


@cache
def folder() -> Path:
    """The folder that caches the machine code of users' functions.

    Any edit to the solver gives a new folder, because users' machine code embeds the Milesweep
    functions that it calls.
    """
    key = hashlib.blake2b(digest_size=8)
    for source in sorted(_SOLVER.rglob("*.py")):
        key.update(source.read_bytes())
    return kernel_cache.folder() / f"own-{key.hexdigest()}"


@cache
def cache_modules_by_name(prefix: str) -> None:
    """Takes over the cache of the modules whose names begin with `prefix`.

    Such a module's name holds a hash of all the user's code, so any edit gives a new cache key.
    """

    class Locator(caching._CacheLocator):  # type: ignore[misc]  # noqa: SLF001
        """Tells numba where a function's cache lies, and what makes it stale."""

        def __init__(self, function: Callable[..., Any]) -> None:
            self._module, self._line = function.__module__, function.__code__.co_firstlineno
            self._py_file = inspect.getfile(function)

        @classmethod
        def from_function(cls, function: Callable[..., Any], _: str) -> Any:
            return cls(function) if (function.__module__ or "").startswith(prefix) else None

        def get_cache_path(self) -> str:
            return str(folder() / self._module)

        def get_source_stamp(self) -> str:
            return self._module

        def get_disambiguator(self) -> str:
            return str(self._line)

    numbas_files = caching.IndexDataCacheFile

    def files(cache_path: str, filename_base: str, source_stamp: object) -> Any:
        if isinstance(source_stamp, str) and source_stamp.startswith(prefix):
            return _CheckedFiles(Path(cache_path), filename_base)
        return numbas_files(cache_path, filename_base, source_stamp)

    caching.CacheImpl._locator_classes.insert(0, Locator)  # noqa: SLF001
    caching.IndexDataCacheFile = files


class _CheckedFiles:
    """Stores one function's machine code. Each signature gets its own file, with a checksum."""

    def __init__(self, place: Path, function: str) -> None:
        self._place, self._function = place, function

    def load(self, key: object) -> Any:
        """The cached machine code, or None if the function has to be compiled."""
        if content := kernel_cache.read_checked(self._path(key)):
            stored_key, code = pickle.loads(content)
            if stored_key == key:  # different numba types can have the same `repr`
                return code
        return None

    def save(self, key: object, code: object) -> None:
        kernel_cache.write_checked(self._path(key), serialize.dumps((key, code)))

    def flush(self) -> None:
        for path in self._place.glob(f"{self._function}.*.nbc"):
            path.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        digest = hashlib.blake2b(repr(key).encode(), digest_size=8).hexdigest()
        return self._place / f"{self._function}.{digest}.nbc"
