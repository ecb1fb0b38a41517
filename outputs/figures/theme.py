"""The look that all figures share, kept apart from the caller's own matplotlib settings."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib import font_manager, rc_context, style
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from PIL import Image

from roadwatt.outputs.words import short as short

WIDTH_IN = 7.0
"""Narrow enough for the text to be read on a phone."""
DPI = 180
INK = "#20262e"
GREY = "#6b7480"
PALE = "#c5cbd3"
BLUE, AMBER, GREEN, RED, PURPLE, BROWN, PINK, _, _, SKY = sns.color_palette("colorblind").as_hex()
SERIES = (BLUE, AMBER, GREEN, RED, PURPLE, SKY, BROWN, PINK)
MARKERS = "osD^vPX<>"
WARM = ListedColormap(sns.color_palette("rocket_r", as_cmap=True)(np.linspace(0, 0.85, 64)))
COOL = ListedColormap(sns.color_palette("mako", as_cmap=True)(np.linspace(0.15, 1, 64)))
DIVERGING = sns.color_palette("vlag", as_cmap=True)
_WIDER_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Hiragino Sans", "Arial Unicode MS")


class ThemedFigure(Figure):
    """Ticks are made and glyphs looked up while drawing, so the theme must hold then too."""

    def draw(self, renderer: RendererBase) -> None:
        with themed():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """PDF and SVG keep their text as text, which journals ask for."""
        with rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure without pyplot."""
        return png(self)


@dataclass(frozen=True)
class Drawing:
    figure: Figure
    alt: str
    """What it shows, for those who cannot see it."""
    caption: str
    """How to read it, what it leaves out, and which replications it comes from."""


@contextmanager
def themed() -> Iterator[None]:
    with style.context(["default", _settings()]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


def canvas(
    title: str, height_in: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, Sequence[Axes]]:
    """A titled figure and its axes, row by row."""
    figure = ThemedFigure((WIDTH_IN, height_in), layout="constrained")
    figure.suptitle(title, x=0.008, ha="left")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def png(figure: Figure) -> bytes:
    """With a palette of 256 colours, which takes a third of the space."""
    surface: Any = FigureCanvasAgg(figure)
    surface.draw()
    image = Image.fromarray(np.asarray(surface.buffer_rgba())).convert("RGB")
    indexed = image.quantize(method=Image.Quantize.FASTOCTREE)
    # The octree averages white with its near neighbours, which would show as a grey box on the page.
    palette = np.reshape(indexed.getpalette() or [], (-1, 3))
    palette[palette.min(axis=1) >= 252] = 255
    indexed.putpalette(palette.ravel().tolist())
    file = io.BytesIO()
    indexed.save(file, "png", dpi=(figure.dpi, figure.dpi))
    return file.getvalue()


@cache
def _settings() -> dict[str, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        **sns.axes_style("whitegrid"),
        **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
        **dict.fromkeys(("axes.spines.top", "axes.spines.right", "axes.spines.left", "legend.frameon"), False),
        **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize", "legend.title_fontsize"), 9),
        **dict.fromkeys(("font.size", "axes.labelsize", "axes.titlesize", "figure.labelsize"), 9.5),
        "font.family": ["DejaVu Sans", *(name for name in _WIDER_FONTS if name in installed)],
        "text.parse_math": False,
        "pdf.fonttype": 42,
        "svg.fonttype": "none",
        "image.cmap": "viridis",
        "figure.dpi": DPI,
        "figure.titlesize": 11,
        "figure.titleweight": "bold",
        "figure.constrained_layout.h_pad": 0.06,
        "figure.constrained_layout.wspace": 0.05,
        "axes.titlelocation": "left",
        "axes.edgecolor": PALE,
        "axes.formatter.useoffset": False,
        "grid.color": "#e6e9ed",
        "grid.linewidth": 0.7,
        "lines.linewidth": 1.6,
        "lines.markersize": 5,
        "patch.force_edgecolor": False,
        "legend.handlelength": 1.5,
        "legend.columnspacing": 1.4,
    }
