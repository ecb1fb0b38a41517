"""What the stations are built of, from a folder's record. Older folders know only the number of units."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.words import number

Groups = Sequence[Mapping[str, float]]
"""A station's units: each `count` of them with the power `kw`."""


def equipment_of(data: JobData) -> dict[str, dict[str, Any]]:
    """By node: `groups`, `site_kw` and the other fields of a `Station`."""
    return data.info.get("stations") or {}


def unit_cells(counts: Mapping[str, int], equipment: Mapping[str, Mapping[str, Any]], chosen: bool) -> dict[str, str]:
    """By node, the units with their powers. Just the number if all are alike, unless a plan has `chosen` the power."""
    groups = {node: equipment.get(node, {}).get("groups") or () for node in counts}
    if chosen or len({group["kw"] for own in groups.values() for group in own}) > 1:
        return {node: units_words(count, groups[node]) for node, count in counts.items()}
    return {node: f"{count:,}" for node, count in counts.items()}


def work_cells(layout: Mapping[str, int], existing: Mapping[str, int]) -> dict[str, tuple[str, str]]:
    """By node, what a plan does there and the units that it adds. Empty if all stations are new."""
    added = {node: max(units - existing.get(node, 0), 0) for node, units in layout.items() if existing}
    return {
        node: ("New" if node not in existing else "Enlarged" if units else "Existing", f"{units:,}")
        for node, units in added.items()
    }


def units_words(count: int, groups: Groups) -> str:
    """The strongest first."""
    by_kw: Counter[float] = Counter()
    for group in groups:
        by_kw[group["kw"]] += int(group["count"])
    if not by_kw:
        return f"{count:,}"
    stated = " + ".join(f"{by_kw[kw]:,} × {number(kw)}" for kw in sorted(by_kw, reverse=True)) + " kW"
    others = count - by_kw.total()
    return f"{stated} and {others:,} more" if others else stated


def installed_kw(station: Mapping[str, Any]) -> float:
    return float(sum(group["count"] * group["kw"] for group in station["groups"]))
