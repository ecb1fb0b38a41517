"""Which networks the planner's branch-flow model is exact for: radial feeders, each from its own substation."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from roadwatt.models.arrays import Ints
from roadwatt.models.errors import InputError
from roadwatt.models.grid.feeder import Feeder

OFF_FEEDER = "Or leave out grid.buses for the candidates, or give the layout under stations."


def carrying_branches(feeder: Feeder) -> Ints:
    """The closed, live branches, but for switches between buses that other switches or the supply already join."""
    used = feeder.closed & feeder.normally_live[feeder.tail]
    joined = _supplied_as_one(feeder)
    for switch in np.flatnonzero(used & feeder.is_switch):
        used[switch] = joined.merge(feeder.tail[switch], feeder.head[switch])
    return np.flatnonzero(used)


def refuse_unless_radial(feeder: Feeder) -> None:
    """Branches side by side that are alike but for their size, such as a pair of transformers, count as one."""
    node = feeder.parts(feeder.closed & feeder.is_switch)
    joined = _supplied_as_one(feeder)
    branches = carrying_branches(feeder)
    seen = set()
    loops = []
    for at in branches[np.argsort(~feeder.is_switch[branches], kind="stable")]:
        tail = feeder.tail[at]
        head = feeder.head[at]
        likeness = np.round([np.arctan2(feeder.x_pu[at], feeder.r_pu[at]), feeder.ratio[at], feeder.shift_deg[at]], 6)
        kind = (frozenset((node[tail], node[head])), *likeness)
        if not joined.merge(tail, head) and kind not in seen:
            loops.append(f"{feeder.buses[tail]}-{feeder.buses[head]}")
        seen.add(kind)
    if loops:
        more = f", and so do {len(loops) - 1} more" if len(loops) > 1 else ""
        raise InputError(
            f"grid: the network is meshed: line {loops[0]} closes a loop or joins two substations{more}. The planner "
            f"needs radial feeders. Open a line in each loop. {OFF_FEEDER} A meshed grid can be simulated."
        )
    if len(held := feeder.buses[feeder.normally_live & ~np.isnan(feeder.held_v_pu)]):
        raise InputError(
            f"grid: a generator holds the voltage at bus {held[0]}, which the planner cannot model. "
            f"Give it a fixed output. {OFF_FEEDER} Such a grid can be simulated."
        )


def _supplied_as_one(feeder: Feeder) -> DisjointSet:
    joined = DisjointSet(range(len(feeder.buses)))
    for substation in feeder.substations:
        joined.merge(feeder.substations[0], substation)
    return joined
