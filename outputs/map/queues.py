"""The stations' queues through the first replication, for the map's slider."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from roadwatt.models.clock import DAY_MIN
from roadwatt.outputs.analysis.job_data import Bins, JobData, reduced
from roadwatt.outputs.words import counted, duration

_MOST_STEPS = 250
_FEWEST_STEPS = 12
_MOST_CELLS = 120_000


def queues_by_step(data: JobData, nodes: Sequence[str]) -> dict[str, Any] | None:
    """Mean cars `waiting` and `charging`, by step and station, with `times` and `blackout`. None without the table."""
    if data.job != "run" or not nodes or not (files := data.files("stations")[:1]):
        return None
    columns = ["queue_mean", "busy_mean"]
    steps = Bins(data, files[0], int(np.clip(_MOST_CELLS // len(nodes), _FEWEST_STEPS, _MOST_STEPS)))
    sums = reduced(files, ["slot", "station", *columns], ["step", "station"], derive=steps.add_to)
    slots = steps.hours[:, None] / data.clock.slot_hours
    waiting, charging = (
        sums[column].unstack().reindex(index=range(steps.count), columns=list(nodes)).fillna(0).to_numpy() / slots
        for column in columns
    )
    starts_min = steps.edges_min[:-1]
    shown = int(np.flatnonzero((starts_min < data.clock.horizon_min) | waiting.any(axis=1)).max()) + 1
    pattern = "%a %H:%M" if starts_min[shown - 1] < 7 * DAY_MIN else "%d %b %H:%M"
    step_min = steps.slots * data.clock.slot_min
    length = duration(step_min) if step_min >= 60 else counted(step_min, "minute")
    return {
        "times": [data.clock.local(minute).strftime(pattern) for minute in starts_min[:shown].tolist()],
        "waiting": waiting[:shown].round(1).tolist(),
        "charging": charging[:shown].round(1).tolist(),
        "blackout": _blackouts(data, files[0], steps)[:shown],
        "note": f"The slider shows means over {length}.{data.origin(files)}",
    }


def _blackouts(data: JobData, file: Path, steps: Bins) -> list[bool]:
    """Whether any site is off the grid during each step."""
    if not (files := data.beside(file, "energy")):
        return [False] * steps.count
    connected = reduced(files, ["slot", "connected"], ["step"], "min", steps.add_to)["connected"]
    return list(connected.eq(False).reindex(range(steps.count), fill_value=False).tolist())
