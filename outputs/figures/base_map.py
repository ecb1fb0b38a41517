"""The ground and the roads under every printed map."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from roadwatt.models.arrays import Floats
from roadwatt.outputs.figures.theme import canvas
from roadwatt.outputs.map import look
from roadwatt.outputs.map.placement import Points
from roadwatt.outputs.map.scene import Scene

WIDTH_PT = 430.0
PT_PER_PX = 0.65
_MOST_HEIGHT_PT = 440.0
_MARGIN_PT = 30.0


def base_map(scene: Scene, title: str) -> tuple[Figure, Axes, float]:
    """The axes are in the scene's coordinates. Also about how many of those make a printer's point."""
    low, high = scene.corners
    inner = complex(WIDTH_PT, _MOST_HEIGHT_PT) - complex(2, 2) * _MARGIN_PT
    per_pt = max((high - low).real / inner.real, (high - low).imag / inner.imag) or 1.0
    height_pt = max((high - low).imag / per_pt + 2 * _MARGIN_PT, 130)
    figure, (axes,) = canvas(title, height_pt / 72 + 0.85)
    low, high = ((low + high) / 2 + side * per_pt * complex(WIDTH_PT, height_pt) / 2 for side in (-1, 1))
    axes.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    axes.set_axis_off()
    ground = scene.ground
    if ground.land:
        axes.axhspan(low.imag, high.imag, color=look.SEA, zorder=0)
        for areas, colour in ((ground.land, look.LAND), (ground.lakes, look.SEA)):
            axes.add_collection(PolyCollection(_xy(areas), facecolors=colour, linewidths=0, zorder=0.1), False)
        axes.add_collection(LineCollection(_xy(ground.borders), colors=look.BORDER, linewidths=0.6, zorder=0.2), False)
    for stroke in scene.strokes:
        lines = LineCollection(
            _xy(stroke.lines), colors=stroke.colour, linewidths=PT_PER_PX * stroke.width_px, zorder=1
        )
        lines.set_linestyle("--" if stroke.dashed else "-")
        axes.add_collection(lines, False)
    return figure, axes, per_pt


def _xy(lines: Sequence[Points]) -> list[Floats]:
    return [np.column_stack([line.real, line.imag]) for line in lines]
