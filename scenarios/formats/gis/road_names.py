"""The numbers of roads, such as A7, from the columns of a table of links or of a layer of lines."""

import re
from collections.abc import Sequence

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.roads.network import Roads
from roadwatt.scenarios.formats.tables.where import Attributes
from roadwatt.scenarios.formats.text import one_line

NAME_HEADERS = ("ref", "road", "roadnumber", "roadno", "route", "routenumber", "stateroutenumber", "nationalro")


def name_columns(attributes: Attributes, stated: Sequence[str] | None, file: str) -> list[str]:
    """Those that `roads.name_by` states, else the likeliest one, if there is any."""
    if stated is not None:
        return [attributes.require(name, file) for name in stated]
    plain = {re.sub(r"[\W_]", "", name.casefold()): name for name in reversed(attributes.names)}
    return [plain[word] for word in NAME_HEADERS if word in plain][:1]


def road_names(attributes: Attributes, columns: Sequence[str]) -> list[str]:
    """By row. Codes such as 005 lose their zeros."""
    parts = zip(*map(attributes.texts, columns), strict=True)
    return [one_line(" ".join(re.sub(r"^0+(?=\d)", "", part) for part in own)).strip() for own in parts]


def names_by_nearest_line(roads: Roads, points: Floats, line: Ints, names: Sequence[str]) -> tuple[str, ...]:
    """A link may be made of several lines, and takes the name of the one at its middle. `line` is by point."""
    import shapely

    starts = np.flatnonzero(line[:-1] == line[1:])
    segments = shapely.linestrings(np.stack([points[starts], points[starts + 1]], axis=1))
    courses = [shapely.LineString(roads.shape(link)) for link in range(len(roads.tail))]
    middles = shapely.line_interpolate_point(courses, 0.5, normalized=True)
    return tuple(names[own] for own in line[starts[shapely.STRtree(segments).nearest(middles)]].tolist())
