"""The keys of `roads`, and of what lies on them: `places`, `demand.counts` and `rules`."""

from dataclasses import asdict
from typing import Annotated, Any, Literal

from pydantic import Field, Tag

from roadwatt.models.errors import suggestion
from roadwatt.models.roads.rules import PRESETS, Rules
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.file_keys import AsPath, AsTable, TableKeys, table_form
from roadwatt.scenarios.schema.keys.common import Pairs
from roadwatt.scenarios.schema.values import (
    Amount,
    FileName,
    Flag,
    Name,
    Number,
    Positive,
    Range,
    Section,
    forms,
    key,
)


class NodeKeys(Section):
    weight: Amount | None = key(None, "For gravity demand: the population, say.")
    name: Name | None = key(None, "Shown on maps.")
    x: Number | None = key(None, "For maps, with `y`.")
    y: Number | None = key(None, "For maps, with `x`.")
    lon: Annotated[float, Range(-180, 180)] | None = key(None, "In place of `x`.", "degrees")
    lat: Annotated[float, Range(-90, 90)] | None = key(None, "In place of `y`.", "degrees")


NodeData = Annotated[
    AsPath | AsTable | Annotated[dict[Name, NodeKeys], Tag("<mapping>")],
    forms(table_form, "a file, or a mapping such as {A: {weight: 50}}"),
]


Where = dict[
    Name,
    Annotated[
        Annotated[Name, Tag("<value>")] | Annotated[list[Name], Field(min_length=1), Tag("<list>")],
        forms(lambda value: "<list>" if isinstance(value, list) else "<value>", "a value, or a list of them"),
    ],
]


class GisKeys(TableKeys):
    layer: Name | None = key(None, "The layer of a GeoPackage or of a zip archive, if several could be meant.")
    crs: Name | None = key(None, "The positions' coordinate system, such as EPSG:3857. Else the file's, else degrees.")
    where: Where = key({}, "Keeps what has these values: `{State: Washington}`, or `{class: [A, B]}`.")


class RoadKeys(GisKeys):
    file: FileName | None = key(
        None, "Lines from a GIS or OpenStreetMap; a table of links or distances, TNTP, a GMNS folder, or GraphML."
    )
    edges: Pairs | None = key(None, "In place of `file`: a list of [from, to, length].")
    nodes: NodeData | None = key(None, "A table or a mapping that gives nodes a weight, a name or a position.")
    directed: Flag = key(False, "Whether each line, or each row of a table or of `edges`, is one way only.")
    join_m: Annotated[float, Range(0, 5000)] | None = key(
        None, "A line that ends this near to another is joined to it. Else 50, but not for OpenStreetMap.", "m"
    )
    crossings: Literal["join", "pass"] | None = key(
        None, "Whether lines that cross form a junction. Else `join`, but `pass` for OpenStreetMap."
    )
    name_by: list[Name] | None = key(None, "The columns that make a road's number. Else `ref`, `road` or the like.")
    split_km: Positive | None = key(None, "Longer links are cut, so that a station can stand along them.", "km")
    length_unit: Literal["km", "m", "mi", "ft"] | None = key(None, "Else the unit that the file names, else km.")
    length_scale: Positive = key(1.0, "Multiplies every length, and the driving time with it.")
    speed_kmh: Positive = key(80.0, "On links without a speed or time of their own.", "km/h")
    own_speeds: Flag = key(True, "Whether to use the links' own speeds or times.")
    speed_unit: Literal["km/h", "mph", "m/s"] | None = key(None, "Of the links' speeds, if the file does not name it.")
    time_unit: Literal["s", "min", "h"] | None = key(None, "Of the links' times, if the file does not name it.")
    route: Literal["shortest", "quickest"] | None = key(None, "The road that every leg follows. Else `shortest`.")
    drive_on: Literal["right", "left"] | None = key(None, "For `stations.sides`. Else `right`.")
    travel_time_cv: Annotated[float, Range(0, 3)] = key(0.0, "Standard deviation over mean of a leg's driving time.")


class PlaceKeys(GisKeys):
    file: FileName | None = key(None, "A table or a GIS file of towns, with a name, a position and a population.")
    snap_km: Amount = key(20.0, "A place that is farther from every road is left out.", "km")
    min_population: Amount = key(0.0, "A smaller place is left out.")
    zone_km: Amount | None = key(None, "From the largest down, a place takes the trips of those this near.", "km")


class CountKeys(GisKeys):
    file: FileName | None = key(None, "A table or a GIS file of points, with vehicles a day in both directions.")
    snap_km: Amount = key(0.5, "A count that is farther from every road is left out.", "km")


Counts = Annotated[
    AsPath | Annotated[CountKeys, Tag("<table>")], forms(table_form, "a file, or a mapping with the key `file`")
]


class RuleKeys(Section):
    preset: Name | None = key(None, f"Supplies the keys that are left out: {', '.join(PRESETS)}.")
    max_gap_km: Positive | None = key(None, "The farthest that stations may be apart.", "km")
    min_units: Annotated[int, Range(1, limits.UNITS, whole=True)] = key(
        Rules.min_units, "A station counts if it has this many units of `min_kw`."
    )
    min_kw: Amount = key(Rules.min_kw, "The power of each of those units.", "kW")
    min_site_kw: Amount = key(Rules.min_site_kw, "What the station must give in all.", "kW")
    max_off_km: Amount = key(Rules.max_off_km, "A station on another road counts if it is this near by road.", "km")
    per_direction: Flag | None = key(None, "Whether gaps are found for each direction of travel. Else not.")
    plug: Literal["ccs"] | None = key(None, "Units that are known to lack this plug do not count.")
    where: Where = key({}, "The roads to which the rules apply, as in `roads.where`. Else all.")

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "preset" not in given:
            return given
        name = str(given["preset"]).lower()
        if name not in PRESETS:
            raise ValueError(f"has no preset {name[:60]!r}.{suggestion(name, PRESETS)} They are {', '.join(PRESETS)}.")
        return {field: value for field, value in asdict(PRESETS[name]).items() if field != "name" and value} | given
