"""The map in the report that zooms and pans. Bokeh draws it, with its script inlined so that the page works offline.

The slider, the buttons, the labels and the choice of a station are in templates/map.js. Bokeh's own callbacks would
need `eval`, which the page forbids.
"""

import json
import re
from typing import Any

import numpy as np

from roadwatt.outputs.analysis.job_data import JobData, NotApplicableError
from roadwatt.outputs.figures.axis_marks import wait_colours
from roadwatt.outputs.figures.theme import BLUE, COOL, GREY, INK, WARM
from roadwatt.outputs.map import look
from roadwatt.outputs.map.placement import Points
from roadwatt.outputs.map.queues import queues_by_step
from roadwatt.outputs.map.scene import Scene, Stroke
from roadwatt.outputs.map.stations import MappedStation
from roadwatt.outputs.report.page import Embed
from roadwatt.outputs.words import counted, number, sentences, short, wait_words

_MOST_ROADS = 150_000
_MOST_LABELS = 6000
_LARGEST_PX = 30
_QUEUE = "#d1342f"
_UNDER_RULES = {
    "counts": "Counts under the rule on spacing",
    "too weak": "Too small for the rule on spacing",
    "one way": "Counts for one direction of travel",
}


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
    factor, unit, norm = wait_colours(look.longest_wait_min(scene.stations))
    colours = _hex(WARM(norm(np.multiply(waits, factor)))) if scene.wait_title else [GREY] * len(waits)
    if scene.wait_title:
        colours = np.where(look.is_used(scene.stations), colours, look.UNUSED).tolist()
    station_at: dict[int | None, int] = {node: row for row, node in enumerate(scene.station_nodes)}
    data = {
        "plot": _serialised(_plot(scene, colours)),
        "size": [(high - low).real, (high - low).imag],
        "inKm": scene.in_km,
        "labels": [
            [*_columns(scene, own.point).values(), short(own.text, 60), station_at.get(own.node, -1), own.node is None]
            for own in scene.labels[:_MOST_LABELS]
        ],
        "traces": [
            [own.title, own.text, *(axis.round(2).tolist() for axis in _columns(scene, own.points).values())]
            for own in (*scene.gaps, *scene.unserved)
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
        aspect=round(float(np.clip((high - low).real / ((high - low).imag or 1e-9), 0.9, 2.2)), 3),
        wait_scale={"colours": _hex(WARM(np.linspace(0, 1, 9))), "end": f"{number(norm.vmax or 0, 2)} {unit}"},
        queue_colour=_QUEUE,
    )
    how = "Drag to move. Pinch, or scroll with Ctrl, to zoom. Tap a station, or press Enter, for its figures."
    caption = sentences(how, scene.caption, queues["note"] if queues else "")
    return [Embed("map", html, caption, replaces="road_map")]


def _plot(scene: Scene, colours: list[str]) -> Any:
    from bokeh.models import ColumnDataSource, PanTool, Range1d, WheelZoomTool
    from bokeh.plotting import figure

    pan = PanTool()
    wheel = WheelZoomTool(modifiers={"ctrl": True})  # The plain wheel scrolls the page.
    ground = scene.ground
    ranges = {"x_range": Range1d(-1, 1), "y_range": Range1d(-1, 1), "x_axis_type": None, "y_axis_type": None}
    tools = {"tools": [pan, wheel], "active_drag": pan, "active_scroll": wheel, "toolbar_location": None}
    frame = {
        "min_border": 0,
        "outline_line_color": None,
        "background_fill_color": look.SEA if ground.land else look.LAND,
    }
    plot: Any = figure(name="plot", sizing_mode="stretch_both", **ranges, **tools, **frame)
    for areas, colour in ((ground.land, look.LAND), (ground.lakes, look.SEA)):
        plot.patch(**_columns(scene, _as_one_line(areas)), color=colour, line_width=0)
    for stroke in (Stroke("", ground.borders, look.BORDER, 1), *scene.strokes):
        style = {"color": stroke.colour, "line_width": stroke.width_px, "line_cap": "round", "line_join": "round"}
        plot.line(**_columns(scene, _as_one_line(stroke.lines)), line_dash=[5, 5] if stroke.dashed else [], **style)

    source = ColumnDataSource(_station_columns(scene) | {"colour": colours}, name="stations")
    plot.scatter("x", "y", size="halo", color=_QUEUE, fill_alpha=0.25, line_alpha=0.7, source=source)
    symbol = {"size": "size", "marker": "shape", "fill_color": "colour", "line_color": INK, "line_width": "outline"}
    plot.scatter("x", "y", angle="angle", source=source, **symbol)
    plot.scatter("x", "y", size="ring", fill_color=None, line_color=look.BUILT, line_width=3, source=source)
    plot.scatter("x", "y", size="chosen", fill_color=None, line_color=BLUE, line_width=3, source=source)
    columns = ("x", "y", "text", "dx", "dy", "colour", "backing")
    labels = ColumnDataSource({column: [] for column in columns}, name="labels")
    font = {"text_font_size": "12px", "text_font": {"value": "sans-serif"}, "text_color": "colour"}
    backing = {"background_fill_color": "backing", "background_fill_alpha": 0.8, "anchor": "center", "padding": (2, 0)}
    plot.text("x", "y", "text", x_offset="dx", y_offset="dy", source=labels, **font, **backing)
    return plot


def _as_one_line(lines: list[Points]) -> Points:
    """With a break after each, and of very many only the longest. One line draws far quicker than many."""
    longest = sorted(lines, key=lambda line: -abs(line[-1] - line[0]))[:_MOST_ROADS]
    return np.concatenate([np.zeros(0), *(np.append(line, complex(np.nan, np.nan)) for line in longest)])


def _columns(scene: Scene, points: Points | complex) -> dict[str, Any]:
    """As x and y from the middle of the map, where single precision is enough."""
    moved = points - sum(scene.corners) / 2
    if isinstance(moved, complex):
        return {"x": moved.real, "y": moved.imag}
    return {"x": moved.real.astype(np.float32), "y": moved.imag.astype(np.float32)}


def _station_columns(scene: Scene) -> dict[str, Any]:
    stations = scene.stations
    thin = 0.6 if len(stations) < 500 else 0.4
    shapes = [look.SHAPES[station.status] for station in stations]
    return _columns(scene, scene.points[scene.station_nodes]) | {
        "size": look.widths(stations, _LARGEST_PX).round(1).tolist(),
        **{ring: [0] * len(stations) for ring in ("halo", "ring", "chosen")},
        "built": look.is_ringed(stations).tolist(),
        "shape": ["circle" if shape == "circle" else "square" for shape in shapes],
        "angle": [np.pi / 4 if shape == "diamond" else 0 for shape in shapes],  # Bokeh's own diamond is narrow.
        "outline": [1.3 if station.new_units or len(stations) <= 40 else thin for station in stations],
        "title": [short(station.name, 120) for station in stations],
        "text": [_details(station) for station in stations],
    }


def _details(station: MappedStation) -> str:
    units = counted(station.units, "unit")
    if station.status == "enlarged":
        units += f", {station.new_units:,} of them new"
    lines = [units if station.status == "given" else f"{look.STATUS_LABELS[station.status]}: {units}"]
    if station.road:
        lines.append(f"On the road {station.road}")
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
