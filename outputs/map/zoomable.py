"""The map in the report that zooms and pans. Bokeh draws it, with its script inlined so that the page works offline.

The slider, the buttons and the labels are in templates/map.js. Bokeh's own callbacks would need `eval`, which the
page forbids.
"""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from roadwatt.outputs.analysis.job_data import JobData, NotApplicableError
from roadwatt.outputs.figures.axis_marks import wait_colours
from roadwatt.outputs.figures.theme import COOL, GREY, INK, WARM
from roadwatt.outputs.map import look
from roadwatt.outputs.map.placement import Points
from roadwatt.outputs.map.queues import queues_by_step
from roadwatt.outputs.map.scene import Scene, Trace
from roadwatt.outputs.map.stations import MappedStation
from roadwatt.outputs.report.page import Embed
from roadwatt.outputs.words import counted, number, sentences, short, wait_words

_MOST_ROADS = 150_000
_MOST_LABELS = 3000
_LARGEST_PX = 34
_QUEUE = "#d1342f"
_UNDER_RULES = {
    "counts": "Counts under the rule on spacing",
    "too weak": "Too small for the rule on spacing",
    "one way": "Counts for one direction of travel",
}
_TOOLTIP = '<div style="white-space: pre-line; max-width: 15rem"><b>@title</b><br>@text</div>'


def zoomable_map(stored: JobData) -> list[Embed]:
    """For a section's `embeds`: empty where the results have no roads."""
    try:
        scene = Scene(stored)
    except NotApplicableError:
        return []
    from bokeh.resources import Resources
    from jinja2 import Environment, PackageLoader, StrictUndefined

    queues = queues_by_step(stored, [station.node for station in scene.stations])
    low, high = scene.corners
    waits = [station.wait_mean_min or 0.0 for station in scene.stations]
    factor, unit, norm = wait_colours(max(waits, default=0))
    colours = _hex(WARM(norm(np.multiply(waits, factor)))) if scene.wait_title else [GREY] * len(waits)
    named = scene.named_nodes[:_MOST_LABELS]
    station_at = {node: row for row, node in enumerate(scene.station_nodes)}
    data = {
        "plot": _serialised(_plot(scene, colours)),
        "size": [(high - low).real, (high - low).imag],
        "inKm": scene.in_km,
        "labels": [
            [*_columns(scene, scene.points[node]).values(), short(scene.names[node], 22), station_at.get(node)]
            for node in named
        ],
        "units": [station.units for station in scene.stations],
        "busyColours": _hex(COOL(np.linspace(1, 0.25, 11))),
        "queues": queues,
    }
    templates = Environment(loader=PackageLoader("roadwatt.outputs.map"), autoescape=True, undefined=StrictUndefined)
    templates.policies["json.dumps_kwargs"] = {"allow_nan": False}  # Not sorted: Bokeh defines a model before its use.
    html = templates.get_template("map.html").render(
        bokeh=Resources("inline", components=["bokeh"]).js_raw[0],
        data=data,
        scene=scene,
        look=look,
        aspect=round(float(np.clip((high - low).real / ((high - low).imag or 1e-9), 0.75, 2.2)), 3),
        wait_scale={"colours": _hex(WARM(np.linspace(0, 1, 9))), "end": f"{number(norm.vmax or 0, 2)} {unit}"},
        queue_colour=_QUEUE,
    )
    cut = f"The longest {_MOST_ROADS:,} roads are drawn." if len(scene.roads) > _MOST_ROADS else ""
    how = "Drag to move, scroll or pinch to zoom, and point at a station for its figures."
    caption = sentences(how, scene.caption, cut, queues["note"] if queues else "")
    return [Embed("map", html, caption, replaces="road_map")]


def _plot(scene: Scene, colours: list[str]) -> Any:
    from bokeh.models import ColumnDataSource, HoverTool, PanTool, Range1d, WheelZoomTool
    from bokeh.plotting import figure

    pan = PanTool()
    wheel = WheelZoomTool()
    ranges = {"x_range": Range1d(-1, 1), "y_range": Range1d(-1, 1), "x_axis_type": None, "y_axis_type": None}
    tools = {"tools": [pan, wheel], "active_drag": pan, "active_scroll": wheel, "toolbar_location": None}
    frame = {"min_border": 0, "outline_line_color": None, "background_fill_color": "#f5f7f9"}
    plot: Any = figure(name="plot", sizing_mode="stretch_both", **ranges, **tools, **frame)
    rounded = {"line_cap": "round", "line_join": "round"}

    def traces(own: Sequence[Trace], widths: list[float], **style: Any) -> Any:
        lines = [_columns(scene, trace.points) for trace in own]
        columns = {axis: [line[axis] for line in lines] for axis in "xy"} | {"width": widths}
        source = columns | {"title": [short(trace.title, 80) for trace in own], "text": [trace.text for trace in own]}
        return plot.multi_line("x", "y", line_width="width", source=ColumnDataSource(source), **rounded, **style)

    gaps = traces(scene.gaps, [6] * len(scene.gaps), color=look.GAP)
    road_px = 1.6 if len(scene.roads) < 400 else 1.2
    for roads, colour, width in ((scene.roads, look.ROAD, road_px), (scene.fast_roads, look.FAST_ROAD, 2 * road_px)):
        plot.line(**_columns(scene, _as_one_line(roads)), color=colour, line_width=width, **rounded)
    widths = [1 + 2.5 * trace.weight for trace in scene.unserved]
    unserved = traces(scene.unserved, widths, color=look.UNSERVED, line_alpha=0.6, line_dash="dashed")
    plot.scatter(**_columns(scene, scene.points[scene.named_nodes[:_MOST_LABELS]]), size=4, color=GREY, line_width=0)

    source = ColumnDataSource(_station_columns(scene) | {"colour": colours}, name="stations")
    plot.scatter("x", "y", size="halo", color=_QUEUE, fill_alpha=0.25, line_alpha=0.7, source=source)
    symbol = {"size": "size", "marker": "shape", "fill_color": "colour", "line_color": INK, "line_width": "outline"}
    stations = plot.scatter("x", "y", angle="angle", source=source, **symbol)
    labels = ColumnDataSource({column: [] for column in ("x", "y", "text", "dx", "dy", "colour")}, name="labels")
    font = {"text_font_size": "12px", "text_font": {"value": "sans-serif"}, "text_color": "colour"}
    backing = {"background_fill_color": "#f5f7f9", "background_fill_alpha": 0.7, "anchor": "center"}
    plot.text("x", "y", "text", x_offset="dx", y_offset="dy", source=labels, **font, **backing)
    hover = {"tooltips": _TOOLTIP, "attachment": "vertical", "line_policy": "interp", "limit": 1}
    plot.add_tools(HoverTool(renderers=[stations, gaps, unserved], **hover))
    return plot


def _as_one_line(roads: list[Points]) -> Points:
    """With a break after each road. One line draws far quicker than many."""
    longest = sorted(roads, key=lambda road: -abs(road[-1] - road[0]))[:_MOST_ROADS]
    return np.concatenate([np.zeros(0), *(np.append(road, complex(np.nan, np.nan)) for road in longest)])


def _columns(scene: Scene, points: Points | complex) -> dict[str, Any]:
    """As x and y from the middle of the map, where single precision is enough."""
    moved = points - sum(scene.corners) / 2
    if isinstance(moved, complex):
        return {"x": moved.real, "y": moved.imag}
    return {"x": moved.real.astype(np.float32), "y": moved.imag.astype(np.float32)}


def _station_columns(scene: Scene) -> dict[str, Any]:
    stations = scene.stations
    shapes = [look.SHAPES[station.status] for station in stations]
    return _columns(scene, scene.points[scene.station_nodes]) | {
        "size": look.widths(stations, _LARGEST_PX).round(1).tolist(),
        "halo": [0] * len(stations),
        "shape": ["circle" if shape == "circle" else "square" for shape in shapes],
        "angle": [np.pi / 4 if shape == "diamond" else 0 for shape in shapes],  # Bokeh's own diamond is narrow.
        "outline": [1.3 if station.new_units or len(stations) <= 40 else 0.6 for station in stations],
        "title": [short(station.name, 80) for station in stations],
        "text": [_details(station) for station in stations],
    }


def _details(station: MappedStation) -> str:
    units = counted(station.units, "unit")
    if station.status == "enlarged":
        units += f", {station.new_units:,} of them new"
    lines = [units if station.status == "given" else f"{look.STATUS_LABELS[station.status]}: {units}"]
    if station.max_unit_kw and station.total_kw:
        lines.append(f"Up to {number(station.max_unit_kw)} kW a car, {number(station.total_kw)} kW in all")
    if station.sessions_per_day is not None and station.wait_mean_min is not None:
        lines.append(f"{counted(station.sessions_per_day, 'charging stop')} a day, {station.figures}")
        lines.append(f"Mean wait {wait_words(station.wait_mean_min)}")
    if station.wait_p99_min:
        lines.append(f"99% of waits within {wait_words(station.wait_p99_min)}")
    if station.under_rules in _UNDER_RULES:
        lines.append(_UNDER_RULES[station.under_rules])
    return "\n".join(lines)


def _serialised(plot: Any) -> Any:
    """With the models numbered from 0, so that the same results always give the same page."""
    from bokeh.embed import json_item

    numbers: dict[str, int] = {}
    text = re.sub(
        r'(?<!\\)"(id|root_id)": "([^"]+)"',
        lambda found: f'"{found[1]}": "m{numbers.setdefault(found[2], len(numbers))}"',
        json.dumps(json_item(plot)),
    )
    return json.loads(text)


def _hex(colours: Any) -> list[str]:
    return [
        "#{:02x}{:02x}{:02x}".format(*row) for row in np.rint(255 * np.asarray(colours)[:, :3]).astype(int).tolist()
    ]
