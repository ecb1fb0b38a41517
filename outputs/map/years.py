"""The map of a rollout, with its years on a slider."""

import numpy as np
import pandas as pd

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures.theme import AMBER, BLUE, GREY
from roadwatt.outputs.map import look
from roadwatt.outputs.map.placement import Points
from roadwatt.outputs.map.scene import Scene
from roadwatt.outputs.report.page import Embed
from roadwatt.outputs.store.results import stored_json
from roadwatt.outputs.words import counted, short

_SIZE = 700.0
"""Of the drawing's longer side."""
_MARGIN = 45.0
_MOST_LABELS = 12


def units_by_year(data: JobData) -> pd.DataFrame:
    """A row for each station and a column for each stage: the units that stand."""
    years = data.whole("stages")["year"]
    layouts = {year: (stored_json(data.results, f"plan-{year}.json") or {}).get("layout", {}) for year in years}
    return pd.DataFrame(layouts).fillna(0).astype(int).sort_values(years.iloc[-1], ascending=False, kind="stable")


def years_map(data: JobData) -> list[Embed]:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    scene = Scene(data)
    low, high = scene.corners
    scale = _SIZE / max((high - low).real, (high - low).imag, 1e-9)

    def drawn(point: complex) -> tuple[int, int]:
        return round((point.real - low.real) * scale + _MARGIN), round((high.imag - point.imag) * scale + _MARGIN)

    units = units_by_year(data)
    builds = data.whole("builds")
    added = builds.pivot(index="station", columns="year", values="units_added").reindex_like(units).fillna(0)
    per_unit = (18.0 if len(units) < 200 else 9.0) / np.sqrt(units.max().max() if len(units) else 1)
    stations = [
        [*drawn(scene.points[scene.index[name]]), data.name(name), own, added.loc[name].astype(int).tolist()]
        for name, own in zip(units.index, units.to_numpy().tolist(), strict=True)
    ]
    labels: dict[tuple[int, int], str] = {}
    for label in (label for label in scene.labels if label.node is not None):
        x, y = drawn(label.point)
        if len(labels) < _MOST_LABELS and all(abs(x - at[0]) > 110 or abs(y - at[1]) > 30 for at in labels):
            labels[x, y] = short(label.text, 30)
    money = data.measures["capital"].say
    captions = [
        f"{own['year']}: {money(own['capital'])} for {counted(added[own['year']].sum(), 'unit')}"
        for own in data.whole("stages").to_dict("records")
    ]

    def path(lines: list[Points]) -> str:
        courses = (dict.fromkeys(map(drawn, line)) for line in lines)
        return "".join("M" + " ".join(f"{x},{y}" for x, y in course) for course in courses if len(course) > 1)

    templates = Environment(loader=PackageLoader("roadwatt.outputs.map"), autoescape=True, undefined=StrictUndefined)
    html = templates.get_template("years.html").render(
        size=[round(side * scale + 2 * _MARGIN) for side in ((high - low).real, (high - low).imag)],
        roads=path(scene.roads),
        ground={name: path(lines) for name, lines in vars(scene.ground).items()},
        look=look,
        labels=labels,
        years=list(units.columns),
        colours={"now": AMBER, "earlier": BLUE, "existing": GREY},
        data={"stations": stations, "captions": captions, "perUnit": per_unit},
    )
    caption = "Move the slider through the years. A station's area shows its units; point at it, or tap it, for them."
    return [Embed("years", html, caption, replaces="build_map")]
