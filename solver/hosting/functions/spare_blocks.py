"""Reuses one run's working arrays in the next, because allocating would slow a brief run.

The kernels write each array before they read it, so no run sees the data of an earlier run.
"""

import weakref
from collections import deque

from solver.kernels.scoring.search import Search
from solver.kernels.searches.building_blocks import BuildingBlocks, building_blocks_for
from solver.model.project import Project

# The latest run's arrays, and a reference to their owner.
_spare: deque[tuple[BuildingBlocks, weakref.ref[object]]] = deque(maxlen=1)


def blocks_for(owner: object, project: Project, search: Search) -> BuildingBlocks:
    """Returns working arrays for `owner`. No other run gets them until `owner` has been freed."""
    blocks = _freed()
    if blocks and blocks.search.network is search.network and blocks.search.goal is search.goal:
        blocks.reset(search=search)
    else:
        blocks = building_blocks_for(project, search)
    _spare.append((blocks, weakref.ref(owner)))
    return blocks


def _freed() -> BuildingBlocks | None:
    """Takes the latest run's arrays, if their owner has been freed."""
    try:
        blocks, weak_owner = _spare.pop()
    except IndexError:
        return None
    is_freed = weak_owner() is None
    return blocks if is_freed else None
