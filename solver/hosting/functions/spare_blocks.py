"""Hands one run's working arrays on to the next, as allocating them would slow a brief run.

The kernels write each array before they read it, so no run sees the data of an earlier run.
"""

import weakref
from collections import deque

from solver.kernels.scoring.search import Search
from solver.kernels.searches.building_blocks import BuildingBlocks, building_blocks_for
from solver.model.project import Project

_spare: deque[BuildingBlocks] = deque(maxlen=1)


def blocks_for(owner: object, project: Project, search: Search) -> BuildingBlocks:
    """Working arrays for `owner`, which are reused only after `owner` is garbage-collected."""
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
