"""Lets a child process, such as a `multiprocessing` worker, import the user's modules.

Under `spawn` and `forkserver` the child is a fresh Python, which receives functions by name. A pool
waits for ever if the child cannot import a function. The user's modules exist only in the parent's
memory, so a small module on `sys.path`, the *loader*, builds them again in the child.
"""

import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from solver.hosting.functions import generators
from solver.hosting.shipping import importing, store
from solver.hosting.shipping.importing import Unpacked
from solver.hosting.shipping.source import Code

if TYPE_CHECKING:
    from solver.hosting.shipping.pickling import Pickled

# The loader puts Milesweep's folder first on `sys.path`, because the user might have a `solver.py`
# that would hide our package.
_LOADER = f"""\
import sys
sys.path.insert(0, {str(Path(__file__).parents[3])!r})
from {__name__} import load
del sys.path[0]
globals().update(load(__file__))
"""


def folder() -> str:
    """The folder of the loaders. All functions use one folder, because they can share a pool."""
    return _folder_in(store.folder(), os.getpid())


@cache
def _folder_in(*_owner: object) -> str:
    """Makes one new folder for each store and process id. `_owner` is only the cache's key."""
    return str(store.new_folder())


def write_loader(code: "Code | Pickled", unpacked: Unpacked | None) -> str:
    """Writes the code's loader, and returns the name under which it is imported."""
    if isinstance(code, Code):
        name = importing.top_package(code, unpacked)
    else:
        name = f"{importing.PREFIX}{code.digest}"
    for suffix, content in ((".pickle", pickle.dumps((code, unpacked))), (".py", _LOADER.encode())):
        (draft := store.new_draft()).write_bytes(content)
        os.makedirs(folder(), exist_ok=True)
        draft.replace(Path(folder(), name + suffix))
    return name


@contextmanager
def importable(code: Code) -> Iterator[None]:
    """Puts the code's loader on `sys.path` for the block."""
    write_loader(code, None)
    sys.path.append(entry := folder())
    try:
        yield
    finally:
        with suppress(ValueError):
            sys.path.remove(entry)


def load(loader: str) -> dict[str, Any]:
    """Builds the user's modules in the new process, and returns what its `__main__` must hold."""
    code, unpacked = pickle.loads(Path(loader).with_suffix(".pickle").read_bytes())
    modules: dict[str, Any] = {}
    with generators.seeded(0):
        if isinstance(code, Code):
            importing.function_of(code, unpacked)
        else:
            code.load(unpacked, modules.__setitem__)
    main = vars(modules.pop("__main__")) if "__main__" in modules else {}
    sys.modules.update(modules)
    return {name: value for name, value in main.items() if not name.startswith("__")}
