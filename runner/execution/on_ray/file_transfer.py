"""Sends users' files to a node, a piece at a time, so that no process holds a whole one."""

from collections.abc import Generator, Sequence
from typing import Any

import ray

from solver.hosting.shipping import store
from solver.support.file_sets import File

_PIECE_BYTES = 8 * 2**20  # well within the small object store of our own clusters

Transfer = Generator[ray.ObjectRef, Any, None]


def transfer(actor: "ray.actor.ActorHandle", files: Sequence[File]) -> Transfer:
    """Yields the calls that send the files. The caller must `send` back each call's answer."""
    lacking = yield actor.lacking.remote(files)
    store.keep(lacking)
    for file in lacking:
        with store.path_of(file).open("rb") as stream:
            while piece := stream.read(_PIECE_BYTES):
                yield actor.receive.remote(piece)
        yield actor.finish_file.remote(file)
