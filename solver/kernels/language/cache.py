"""Keeps the kernels' machine code on disk, under a key that hashes all of their sources.

numba's own cache looks only at the file that defines a function, so an edit to a callee in another
file would leave stale code running. That cache also depends on the source's path, and concurrent
writers race to update its index. In this cache each function has one file, which appears whole or
not at all.
"""

import atexit
import hashlib
import inspect
import os
import pickle
import secrets
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core import compiler, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from solver.errors import InputError
from solver.model import operators
from solver.support.locking import locked

NOTICE = "Compiling. This happens once on a machine for each algorithm, and takes some seconds."
# We wait this long for another process to compile a function, and then compile it ourselves.
_LONGEST_WAIT_SECONDS = 60
_patient = True  # After one wait has timed out this is False, and the process never waits again.


@cache
def folder() -> Path:
    """The cache folder for these sources, this CPU and this numba. It is made if it is absent."""
    machine = cpu_target.target_context.codegen().magic_tuple()
    tools = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
    key = hashlib.blake2b(repr((machine, tools, numba.config.BOUNDSCHECK)).encode(), digest_size=8)
    for source in [Path(operators.__file__), *sorted(Path(__file__).parents[1].rglob("*.py"))]:
        key.update(source.read_bytes())
    for root in (
        os.environ.get("NUMBA_CACHE_DIR"),
        platformdirs.user_cache_dir("milesweep"),
        Path(tempfile.gettempdir(), f"milesweep-cache-{os.getuid()}"),
    ):
        if root and _usable(Path(root), chosen := Path(root, f"kernels-{key.hexdigest()}")):
            return chosen
    chosen = Path(tempfile.mkdtemp(prefix="milesweep-cache-"))
    atexit.register(shutil.rmtree, chosen, ignore_errors=True)
    return chosen


def _usable(root: Path, folder: Path) -> bool:
    """Makes the folder, and says whether it can be written and trusted.

    Machine code is loaded from the folder, so a folder that belongs to another user is refused.
    """
    try:
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return root.stat().st_uid in (0, os.getuid()) and folder.stat().st_uid == os.getuid()
    except OSError:
        return False


@cache
def _announce() -> None:
    """Tells the user that kernels are being compiled. Each process prints this only once."""
    print(NOTICE, file=sys.stderr, flush=True)


@contextmanager
def _configured(**settings: Any) -> Iterator[None]:
    """Changes numba's settings inside the `with` block, so that only our kernels are affected."""
    # Make numba reread its settings now. A later rereading could otherwise undo our changes.
    numba.config.reload_config()
    previous = {name: getattr(numba.config, name) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(previous)


def load(function: Callable[..., Any], compile_it: Callable[[], Any]) -> Any:
    """Returns numba's compiled form of an entry, from the cache if it is there.

    On a cache miss it calls `compile_it`, and stores the result.
    """
    return load_as(_path(function, "nbc").stem, compile_it)


def load_as(name: str, compile_it: Callable[[], Any]) -> Any:
    """Like `load`, for any compiled function. `name` must change whenever the code changes."""
    path = folder() / f"{name}.nbc"
    if not (code := read_checked(path)):
        with _turn_to_compile(path, may_wait=True):
            if not (code := read_checked(path)):
                compiled = _compiled(compile_it)
                # Code that contains a memory address of this process would crash any other process,
                # so such code is not cached.
                if not compiled.library.has_dynamic_globals:
                    write_checked(path, serialize.dumps(compiled._reduce()))
                return compiled
    with global_compiler_lock:
        return compiler.CompileResult._rebuild(cpu_target.target_context, *pickle.loads(code))


def load_part(
    function: Callable[..., Any], compile_it: Callable[[], bytes], may_wait: bool
) -> bytes | None:
    """Returns one kernel's LLVM bitcode from the cache, or compiles and stores it.

    It returns None if another process is compiling that kernel and `may_wait` is False.
    """
    path = _path(function, "bc")
    with _turn_to_compile(path, may_wait) as is_ours:
        if not (code := read_checked(path)) and is_ours:
            write_checked(path, code := _compiled(compile_it))
    return code


def _path(function: Callable[..., Any], suffix: str) -> Path:
    source = zlib.crc32(Path(inspect.getfile(function)).read_bytes())
    return folder() / f"{function.__module__}.{function.__name__}-{source:08x}.{suffix}"


@contextmanager
def _turn_to_compile(path: Path, may_wait: bool) -> Iterator[bool]:
    """Locks a cache file for the `with` block. Yields whether this process should do the compiling.

    The lock only keeps two processes from compiling the same code. So the cache is still correct on
    a file system without locks.
    """
    global _patient
    seconds = _LONGEST_WAIT_SECONDS if may_wait and _patient else 0
    with locked(Path(f"{path}.lock"), seconds) as held:
        if held is False and may_wait:
            _patient = False
        yield held is not False or may_wait


def _compiled(compile_it: Callable[[], Any]) -> Any:
    """Prints the notice about compiling, and calls `compile_it` under our numba settings."""
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but Milesweep's kernels cannot run uncompiled. Run the "
            "same command once without it; they are then read from the cache"
        )
    _announce()
    # Our loops are short, and LLVM's vectoriser turns them into slow gathers.
    with global_compiler_lock, _configured(LOOP_VECTORIZE=0):
        return compile_it()


def read_checked(path: Path) -> bytes | None:
    """The code in a cache file, or None if the file is absent or damaged."""
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:16] == _checksum(stored[16:]):
            return stored[16:]
    return None


def write_checked(path: Path, code: bytes) -> None:
    """Stores a checksum and the code. A final rename makes the file appear whole or not at all."""
    draft = path.with_suffix(f".{secrets.token_hex(8)}")
    with suppress(OSError):  # If the disk is full, the next process simply compiles again.
        try:
            draft.write_bytes(_checksum(code) + code)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _checksum(code: bytes) -> bytes:
    return hashlib.blake2b(code, digest_size=16).digest()
