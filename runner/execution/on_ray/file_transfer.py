"""Sends the user's files to a node in pieces, so that no whole file is held in memory."""

from collections.abc import Generator, Sequence
from typing import Any

import ray

from solver.hosting.shipping import store
from solver.support.file_sets import File

_PIECE_BYTES = 8 * 2**20  # Far below `OBJECT_STORE_BYTES`, so that a piece fits in the store.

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
