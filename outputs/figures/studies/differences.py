"""Variants less the first one: measure by measure, and station by station on a map."""

import pandas as pd
from matplotlib.colors import CenteredNorm
from matplotlib.lines import Line2D

from roadwatt.outputs.analysis.job_data import JobData, reduced
from roadwatt.outputs.analysis.sweep_points import Points
from roadwatt.outputs.analysis.uncertainty.variants import Variants
from roadwatt.outputs.figures import axis_marks
from roadwatt.outputs.figures.base_map import base_map
from roadwatt.outputs.figures.theme import BLUE, DIVERGING, GREEN, INK, Drawing, canvas
from roadwatt.outputs.map.scene import Scene
from roadwatt.outputs.store.results import stored_json
from roadwatt.outputs.words import short

_MOST_VARIANTS = 20
_MOST_NAMED = 8


def differences(data: JobData) -> Drawing:
    variants = data.once(Variants)
    changes = {name: own for name in data.once(Points).leading if (own := variants.changes(name))}
    changes = dict(list(changes.items())[:4])
    data.require(changes and data.summary["replication"].nunique() > 1, "several replications of variants that differ")
    data.require(len(variants.rows) <= _MOST_VARIANTS, f"at most {_MOST_VARIANTS} variants")
    height = 0.6 + sum(0.75 + 0.26 * len(own) for own in changes.values())
    figure, panels = canvas("Paired differences", height, len(changes))
    for axes, (column, own) in zip(panels, changes.items(), strict=True):
        measure = data.measures[column]
        axes.axvline(0, color=INK, linewidth=0.8)
        axis_marks.dots(axes, list(map(measure.in_unit, own.values())), BLUE, "")
        axis_marks.name_rows(axes, [name for name, _ in own], length=40)
        axis_marks.scale(axes.xaxis, measure.label)
    first = short(next(iter(variants.rows)), 120)
    against = "the same policy at the first point" if "policies" in data.info["options"] else first
    return Drawing(figure, "Dots with intervals.", f"Each less {against}. A line that misses 0 is beyond chance.")


def difference_map(data: JobData, position: int = -1) -> Drawing:
    """For the point of that number, against the first."""
    points = data.once(Points)
    data.require(points.job == "run" and len(points.all) > 1, "several simulated variants")
    position %= len(points.all)
    first, other = (_stations(data, number) for number in (0, position))
    scenes = [Scene(data, stored_json(data.results, f"layouts/map-{number}.json")) for number in (0, position)]
    at = {node: scene.points[row] for scene in scenes for node, row in scene.index.items()}
    names = {node: scene.names[row] for scene in scenes for node, row in scene.index.items()}
    shared = first.index.intersection(other.index)
    change = (other["wait_min"] - first["wait_min"])[shared].fillna(0).sort_values(key=abs)
    figure, axes, _ = base_map(scenes[1], f"Change by station with {short(points.place(points.all[position]), 50)}")
    largest = max(first["sessions"].max(), other["sessions"].max(), 1) / (300 if len(other) < 200 else 70)

    def marks(rows: pd.DataFrame) -> tuple[list[float], list[float], pd.Series]:
        places = [at[node] for node in rows.index]
        return [own.real for own in places], [own.imag for own in places], 12 + rows["sessions"] / largest

    norm = CenteredNorm(halfrange=max(change.abs().max() if len(change) else 0, 0.1))
    dots = axes.scatter(
        *marks(other.loc[change.index]), change, cmap=DIVERGING, norm=norm, edgecolors=INK, linewidths=0.4
    )
    axis_marks.colour_bar(figure, dots, axes, "Change in the mean wait (min)")
    keys: axis_marks.Keys = {}
    for label, rows, marker, colour in (
        ("Opened", other.drop(shared), "P", GREEN),
        ("Closed", first.drop(shared), "X", INK),
    ):
        if len(rows):
            axes.scatter(*marks(rows), colour, marker=marker, edgecolors="white", linewidths=0.5)
            keys[label] = Line2D([], [], marker=marker, color=colour, linestyle="", markersize=8)
    for node in [*first.index.symmetric_difference(other.index), *change.index[::-1]][:_MOST_NAMED]:
        axes.annotate(
            short(names[node]),
            (at[node].real, at[node].imag),
            (0, 10),
            textcoords="offset points",
            ha="center",
            size=8.5,
        )
    if keys:
        axis_marks.legend(figure, keys)
    caption = f"Against {short(points.place(points.all[0]), 120)}. A station's area shows its charging stops."
    return Drawing(figure, "Map of the change in each station's mean wait.", caption)


def _stations(data: JobData, point: int) -> pd.DataFrame:
    """By station: the sessions of a replication, and their mean wait."""
    files = [file for file in data.needed("station_summary") if file.name.startswith(f"part-{point:06d}-")]
    data.require(files, "results for both variants")
    sums = reduced(files, ["station", "sessions", "wait_total_min"], ["station"])
    return pd.DataFrame(
        {"sessions": sums["sessions"] / len(files), "wait_min": sums["wait_total_min"] / sums["sessions"]}
    )
