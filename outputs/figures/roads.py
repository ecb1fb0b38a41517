"""The road map, for print."""

import math
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patheffects import withStroke

from roadwatt.models.arrays import Floats
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures.axis_marks import Keys, colour_bar, legend, wait_colours
from roadwatt.outputs.figures.base_map import PT_PER_PX, base_map
from roadwatt.outputs.figures.theme import GREY, INK, WARM, Drawing
from roadwatt.outputs.map import look
from roadwatt.outputs.map.placement import Points
from roadwatt.outputs.map.scene import Scene
from roadwatt.outputs.map.stations import MAPPED_JOBS
from roadwatt.outputs.words import counted, number, short, wait_words

_MOST_LABELS = 30
_LABEL_PT = 8.5
_LARGEST_PT = 21
_MARKERS = {"circle": "o", "square": "s", "diamond": "D"}


def road_map(data: JobData) -> Drawing:
    data.require(data.job in MAPPED_JOBS, f"the results of run or plan, and these are of {data.job}")
    scene = Scene(data)
    figure, axes, per_pt = base_map(scene, "Stations on the road network")
    keys: Keys = {
        own.label: Line2D([], [], color=own.colour, linewidth=PT_PER_PX * own.width_px, ls="--" if own.dashed else "-")
        for own in scene.line_keys
    }
    radius_pt = np.full(len(scene.points), 2.0)
    alt = f"Map of {counted(len(scene.points), 'road node')} with {counted(len(scene.stations), 'station')}."
    if scene.stations:
        widths_pt = look.widths(scene.stations, _LARGEST_PT)
        radius_pt[scene.station_nodes] = 0.6 * widths_pt
        keys = _stations(axes, scene, scene.points[scene.station_nodes], widths_pt) | keys
    if scene.wait_title:
        worst = max(scene.stations, key=lambda station: station.wait_mean_min or 0)
        alt += f" The wait is longest at {short(data.name(worst.node), 80)}: {wait_words(worst.wait_mean_min or 0)}."
    if keys:
        legend(figure, keys, handlelength=2.6, borderpad=0.9)
    _label(axes, scene, per_pt, radius_pt)
    if scene.in_km:
        _scale_bar(axes, per_pt)
    return Drawing(figure, alt, scene.caption)


def _stations(axes: Axes, scene: Scene, points: Points, widths_pt: Floats) -> Keys:
    """Draw them, and return the keys to their sizes and shapes."""
    stations = scene.stations
    edge_pt = 0.6 if len(stations) < 200 else 0.15
    symbols = axes.scatter(points.real, points.imag, widths_pt**2, GREY, edgecolors=INK, linewidths=edge_pt, zorder=3)
    markers = [MarkerStyle(_MARKERS[look.SHAPES[station.status]]) for station in stations]
    symbols.set_paths([marker.get_path().transformed(marker.get_transform()) for marker in markers])
    if scene.wait_title:
        waits = np.array([station.wait_mean_min or 0 for station in stations])
        factor, unit, norm = wait_colours(look.longest_wait_min(stations))
        waits = np.ma.masked_where(~look.is_used(stations), waits * factor)
        symbols.set(array=waits, cmap=WARM.with_extremes(bad=look.UNUSED), norm=norm)
        colour_bar(axes.figure.figure, symbols, axes, f"{scene.wait_title} ({unit})")

    built = look.is_ringed(stations)
    ring: dict[str, Any] = {"facecolors": "none", "edgecolors": look.BUILT, "linewidths": 1.8, "zorder": 4}
    axes.scatter(points[built].real, points[built].imag, (1.4 * widths_pt[built] + 4) ** 2, **ring)

    def key(shape: str, size_pt: float) -> Line2D:
        return Line2D([], [], marker=_MARKERS[shape], markersize=size_pt, linestyle="", mfc="white", color=GREY)

    samples = (len(stations) - 1, len(stations) // 2, 0)
    areas = look.areas(stations, _LARGEST_PT**2)
    keys: Keys = {counted(stations[at].units, "unit"): key("circle", areas[at] ** 0.5) for at in samples}
    keys |= (
        {"New station": Line2D([], [], marker="o", markersize=9, mfc="none", mec=look.BUILT, mew=1.8, ls="")}
        if built.any()
        else {}
    )
    return keys | {look.STATUS_LABELS[status]: key(look.SHAPES[status], 7) for status in look.statuses(stations)}


def _label(axes: Axes, scene: Scene, per_pt: float, radius_pt: Floats) -> None:
    """Put each name on the first free side of its point, and leave it out if there is none."""
    stations = set(scene.station_nodes)
    left, right = (end / per_pt for end in axes.get_xlim())
    # Among very many stations, no name would find room.
    crowd = scene.station_nodes if len(stations) <= 40 else []
    taken = [(scene.points[node] / per_pt, complex(radius_pt[node], radius_pt[node]) * 0.9) for node in crowd]
    for rank, label in enumerate(scene.labels[:_MOST_LABELS]):
        text = short(label.text, 34)
        half = complex(len(text) * _LABEL_PT * 0.32 + 1, _LABEL_PT * 0.6)
        clearances_pt = (1.5, 8, 14, 20) if rank < 3 else (1.5,)  # The largest towns may stand off from a crowd.
        for clear_pt, side in product(clearances_pt, (1j, -1j, 1, -1, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j)):
            reach = (clear_pt + (0 if label.node is None else radius_pt[label.node])) / abs(side)
            offset = complex(side.real * (reach + half.real), side.imag * (reach + half.imag))
            centre = label.point / per_pt + offset
            if left < centre.real - half.real < right - 2 * half.real and all(
                abs((centre - at).real) > (half + size).real or abs((centre - at).imag) > (half + size).imag
                for at, size in taken
            ):
                taken.append((centre, half))
                axes.annotate(
                    text,
                    (label.point.real, label.point.imag),
                    (offset.real, offset.imag),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size=_LABEL_PT,
                    color=look.RULED_ROAD if label.node is None else INK,
                    weight="bold" if label.node is None else "normal",
                    path_effects=[withStroke(linewidth=2, foreground="white")],
                    in_layout=False,
                    zorder=5,
                )
                break


def _scale_bar(axes: Axes, km_per_pt: float) -> None:
    power = 10 ** math.floor(math.log10(80 * km_per_pt))
    length_km = max(step * power for step in (1, 2, 5) if step * power <= 80 * km_per_pt)
    left, bottom = (limits[0] + 6 * km_per_pt for limits in (axes.get_xlim(), axes.get_ylim()))
    axes.plot([left, left + length_km], [bottom, bottom], color=GREY, linewidth=1.2)
    axes.text(left, bottom + 4 * km_per_pt, f"{number(length_km)} km", size=_LABEL_PT, color=GREY)
