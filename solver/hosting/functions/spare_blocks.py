"""Reuses one run's working arrays in the next, because allocating would slow a brief run.

The kernels write each array before they read it, so no run sees the data of an earlier run.
"""

import weakref
from collections import deque

from solver.kernels.scoring.search import Search
from solver.kernels.searches.building_blocks import BuildingBlocks, building_blocks_for
from solver.model.project import Project

_spare: deque[BuildingBlocks] = deque(maxlen=1)


def blocks_for(owner: object, project: Project, search: Search) -> BuildingBlocks:
    """Returns working arrays for `owner`. No other run gets them until `owner` has been freed."""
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
