"""Several feeders, each with its own substation, as one network."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from roadwatt.models.grid.feeder import Feeder


def bus_offset(feeders: Sequence[Feeder]) -> int:
    """The first power of ten above every bus number."""
    return int(10 ** len(str(max(feeder.buses.max() for feeder in feeders))))


def combined(feeders: Sequence[Feeder]) -> Feeder:
    """Each bus number gets its feeder's number in front: bus 18 of the third 33-bus feeder is 318."""
    if len(feeders) == 1:
        return feeders[0]
    offset = bus_offset(feeders)
    base_kva = max(feeder.base_kva for feeder in feeders)
    moved = []
    before = 0
    for number, feeder in enumerate(feeders, start=1):
        rebase = base_kva / feeder.base_kva
        moved.append(
            replace(
                feeder,
                buses=feeder.buses + number * offset,
                tail=feeder.tail + before,
                head=feeder.head + before,
                standby_bus=np.where(feeder.standby_bus < 0, -1, feeder.standby_bus + before),
                r_pu=feeder.r_pu * rebase,
                x_pu=feeder.x_pu * rebase,
                g_pu=feeder.g_pu / rebase,
                b_pu=feeder.b_pu / rebase,
            )
        )
        before += len(feeder.buses)
    names = [field.name for field in fields(Feeder) if field.name != "base_kva"]
    arrays = {name: np.concatenate([getattr(feeder, name) for feeder in moved]) for name in names}
    return Feeder(base_kva=base_kva, **arrays)
