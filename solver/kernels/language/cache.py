"""The machine code on disk: keyed by all kernel sources, and filled under a lock.

numba's own key covers only the file that defines a function, so an edit to a callee in another file
would leave stale code running.
"""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from filelock import FileLock
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

NOTICE = "Compiling the solver. This happens once on a machine and takes up to a minute."


@cache
def _folder() -> Path:
    key = hashlib.blake2b(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode(), digest_size=8)
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        key.update(source.read_bytes())
    for root in (
        os.environ.get("NUMBA_CACHE_DIR"),
        platformdirs.user_cache_dir("milesweep"),
        Path(tempfile.gettempdir(), f"milesweep-cache-{os.getuid()}"),
    ):
        if root and _usable(Path(root), folder := Path(root, f"kernels-{key.hexdigest()}")):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="milesweep-cache-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _usable(root: Path, folder: Path) -> bool:
    """Code is loaded from here, so a folder of another user's will not do."""
    try:
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return root.stat().st_uid in (0, os.getuid()) and folder.stat().st_uid == os.getuid()
    except OSError:
        return False


@cache
def _announce() -> None:
    print(NOTICE, file=sys.stderr, flush=True)


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        _announce()

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def _configured(**settings: Any) -> Iterator[None]:
    """Changes numba's settings for our kernels alone."""
    numba.config.reload_config()  # now, or it could undo them later
    theirs = {name: getattr(numba.config, name) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(theirs)


def load(dispatcher: Any, signature: Any) -> Callable[..., Any]:
    """The compiled function, from the cache or else into it."""
    with (
        FileLock(_folder() / "lock"),
        global_compiler_lock,
        event.install_listener("numba:compile", _CompileListener()),
        # Our loops are short, and LLVM's vectoriser turns them into slow gathers.
        _configured(CACHE_DIR=str(_folder()), LOOP_VECTORIZE=0),
    ):
        dispatcher.enable_caching()
        try:
            dispatcher.compile(signature)
        except Exception:
            # A damaged cache file or a full disk. A fault in the kernel itself raises again.
            if not dispatcher.overloads:
                dispatcher._cache.flush()
                dispatcher.compile(signature)
    compiled: Callable[..., Any] = dispatcher.overloads[signature.args].entry_point
    return compiled
