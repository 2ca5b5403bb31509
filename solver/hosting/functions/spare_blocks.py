"""Hands one run's working arrays on to the next, as making them costs a brief run much.

The kernels write each of them before they read it, so nothing of a search is passed on.
"""

import weakref
from collections import deque

from solver.kernels.scoring.search import Search
from solver.kernels.searches.building_blocks import BuildingBlocks, building_blocks_for
from solver.model.project import Project

_spare: deque[BuildingBlocks] = deque(maxlen=1)


def blocks_for(owner: object, project: Project, search: Search) -> BuildingBlocks:
    """Building blocks that are the owner's alone, for as long as anything refers to the owner."""
    try:
        old = _spare.pop()
    except IndexError:
        old = None
    if old and old.search.network is search.network and old.search.goal is search.goal:
        blocks = BuildingBlocks(
            search=search,
            walk=old.walk,
            mirror=old.mirror,
            family=old.family,
            keys=old.keys,
            position=old.position,
        )
    else:
        blocks = building_blocks_for(project, search)
    weakref.finalize(owner, _spare.append, blocks)
    return blocks
