"""The road map, for print."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patheffects import withStroke

from roadwatt.models.arrays import Floats
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures.axis_marks import Keys, colour_bar, legend, wait_colours
from roadwatt.outputs.figures.theme import GREY, INK, WARM, Drawing, canvas
from roadwatt.outputs.map import look
from roadwatt.outputs.map.placement import Points
from roadwatt.outputs.map.scene import Scene
from roadwatt.outputs.map.stations import MAPPED_JOBS
from roadwatt.outputs.words import counted, number, short, wait_words

_WIDTH_PT = 430.0
_MOST_HEIGHT_PT = 440.0
_MARGIN_PT = 30.0
_MOST_LABELS = 40
_LABEL_PT = 8.5
_LARGEST_PT = 21
_MARKERS = {"circle": "o", "square": "s", "diamond": "D"}


def road_map(data: JobData) -> Drawing:
    data.require(data.job in MAPPED_JOBS, f"the results of run or plan, and these are of {data.job}")
    scene = Scene(data)
    low, high = scene.corners
    inner = complex(_WIDTH_PT, _MOST_HEIGHT_PT) - complex(2, 2) * _MARGIN_PT
    per_pt = max((high - low).real / inner.real, (high - low).imag / inner.imag) or 1.0

    def on_page(points: Points) -> Points:
        """A unit is about a printer's point, so that labels can be kept apart before anything is drawn."""
        return (points - (low + high) / 2) / per_pt

    height_pt = max((high - low).imag / per_pt + 2 * _MARGIN_PT, 130)
    figure, (axes,) = canvas("Stations on the road network", height_pt / 72 + 0.85)
    axes.set(xlim=(-_WIDTH_PT / 2, _WIDTH_PT / 2), ylim=(-height_pt / 2, height_pt / 2), aspect="equal")
    axes.set_axis_off()
    keys: Keys = {}
    road_pt = 1.1 if len(scene.roads) < 400 else 0.7
    for label, lines, colour, width, dashed in (
        (look.GAP_LABEL, [gap.points for gap in scene.gaps], look.GAP, 4, False),
        ("", scene.roads, look.ROAD, road_pt, False),
        (look.FAST_LABEL, scene.fast_roads, look.FAST_ROAD, 2 * road_pt, False),
        (look.UNSERVED_LABEL, [pair.points for pair in scene.unserved], look.UNSERVED, 0.9, True),
    ):
        drawn = [_xy(on_page(line)) for line in lines]
        style: Literal["--", "-"] = "--" if dashed else "-"
        axes.add_collection(LineCollection(drawn, colors=colour, linewidths=width, linestyles=style, zorder=1))
        if label and lines:
            keys[label] = Line2D([], [], color=colour, linewidth=width, linestyle=style)
    points = on_page(scene.points)
    named = scene.named_nodes[:200]
    axes.scatter(points[named].real, points[named].imag, s=8, color=GREY, linewidths=0, zorder=2)
    radius_pt = np.full(len(points), 2.0)
    alt = f"Map of {counted(len(points), 'road node')} with {counted(len(scene.stations), 'station')}."
    if scene.stations:
        widths_pt = look.widths(scene.stations, _LARGEST_PT)
        radius_pt[scene.station_nodes] = 0.6 * widths_pt
        keys = _stations(axes, scene, points[scene.station_nodes], widths_pt) | keys
    if scene.wait_title:
        worst = max(scene.stations, key=lambda station: station.wait_mean_min or 0)
        alt += f" The wait is longest at {short(data.name(worst.node))}: {wait_words(worst.wait_mean_min or 0)}."
    if keys:
        legend(figure, keys, handlelength=2.6, borderpad=0.9)
    _label(axes, points, radius_pt, scene.names, named[:_MOST_LABELS], set(scene.station_nodes))
    if scene.in_km:
        _scale_bar(axes, per_pt, height_pt)
    return Drawing(figure, alt, scene.caption)


def _xy(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])


def _stations(axes: Axes, scene: Scene, points: Points, widths_pt: Floats) -> Keys:
    """Draw them, and return the keys to their sizes and shapes."""
    stations = scene.stations
    symbols = axes.scatter(points.real, points.imag, widths_pt**2, GREY, edgecolors=INK, linewidths=0.6, zorder=3)
    markers = [MarkerStyle(_MARKERS[look.SHAPES[station.status]]) for station in stations]
    symbols.set_paths([marker.get_path().transformed(marker.get_transform()) for marker in markers])
    if scene.wait_title:
        waits = np.array([station.wait_mean_min or 0 for station in stations])
        factor, unit, norm = wait_colours(waits.max())
        symbols.set(array=waits * factor, cmap=WARM, norm=norm)
        colour_bar(axes.figure.figure, symbols, axes, f"{scene.wait_title} ({unit})")

    def key(shape: str, size_pt: float) -> Line2D:
        return Line2D([], [], marker=_MARKERS[shape], markersize=size_pt, linestyle="", mfc="white", color=GREY)

    samples = (len(stations) - 1, len(stations) // 2, 0)
    areas = look.areas(stations, _LARGEST_PT**2)
    keys: Keys = {counted(stations[at].units, "unit"): key("circle", areas[at] ** 0.5) for at in samples}
    return keys | {look.STATUS_LABELS[status]: key(look.SHAPES[status], 7) for status in look.statuses(stations)}


def _label(
    axes: Axes, points: Points, radius_pt: Floats, names: Sequence[str], nodes: list[int], stations: set[int]
) -> None:
    """Put each name on the first free side of its node, and leave it out if there is none."""
    taken = [(points[node], complex(radius_pt[node], radius_pt[node]) * 0.9) for node in stations]
    for rank, node in enumerate(nodes):
        text = short(names[node], 20)
        half = complex(len(text) * _LABEL_PT * 0.32 + 1, _LABEL_PT * 0.6)
        clearances_pt = (1.5, 8, 14, 20) if rank < 3 else (1.5,)  # The largest towns may stand off from a crowd.
        for clear_pt, side in product(clearances_pt, (1j, -1j, 1, -1, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j)):
            reach = (radius_pt[node] + clear_pt) / abs(side)
            centre = points[node] + complex(side.real * (reach + half.real), side.imag * (reach + half.imag))
            if abs(centre.real) + half.real < _WIDTH_PT / 2 and all(
                abs((centre - at).real) > (half + size).real or abs((centre - at).imag) > (half + size).imag
                for at, size in taken
            ):
                taken.append((centre, half))
                offset = centre - points[node]
                axes.annotate(
                    text,
                    (points[node].real, points[node].imag),
                    (offset.real, offset.imag),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size=_LABEL_PT,
                    color=INK if node in stations else GREY,
                    path_effects=[withStroke(linewidth=2, foreground="white")],
                    in_layout=False,
                )
                break


def _scale_bar(axes: Axes, km_per_pt: float, height_pt: float) -> None:
    power = 10 ** math.floor(math.log10(80 * km_per_pt))
    length_km = max(step * power for step in (1, 2, 5) if step * power <= 80 * km_per_pt)
    left = 4 - _WIDTH_PT / 2
    bottom = 4 - height_pt / 2
    axes.plot([left, left + length_km / km_per_pt], [bottom, bottom], color=GREY, linewidth=1.2)
    axes.text(left, bottom + 4, f"{number(length_km)} km", size=_LABEL_PT, color=GREY)
