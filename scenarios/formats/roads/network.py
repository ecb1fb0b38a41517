"""A road network as a file states it, before units and directions are settled."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

from roadwatt.models.arrays import Bools, Floats
from roadwatt.scenarios.formats.gis.projection import fits_degrees
from roadwatt.scenarios.formats.tables.sheet import Sheet, read_sheet
from roadwatt.scenarios.formats.tables.where import Attributes
from roadwatt.scenarios.formats.text import File
from roadwatt.scenarios.schema.file_keys import TableKeys


@dataclass(frozen=True, eq=False)
class RoadSource:
    """What the reader of a format is given."""

    file: File
    keys: TableKeys
    beside: Callable[[str], Sheet | None]
    """The table of this name in the same folder."""
    directed: bool = False
    also_used: Collection[str] = ()
    """The columns that `where` names."""

    @cached_property
    def sheet(self) -> Sheet:
        return read_sheet(self.file, self.keys)


@dataclass(frozen=True, eq=False)
class Nodes:
    names: list[str]
    weights: Floats | None = None
    labels: list[str] | None = None
    positions: Floats | None = None
    geographic: bool = False
    projected: bool = False
    """Whether positions are known to be in metres or feet."""
    weight_problems: tuple[str, ...] = ()
    """They matter only to gravity demand."""


@dataclass(frozen=True, eq=False)
class LinkValues:
    """A value for each link, NaN where there is none, and the unit if the file names it."""

    values: Floats
    unit: str | None = None
    problems: tuple[str, ...] = ()
    """Of a column that could not be read, which matter only if it is used."""


@dataclass(frozen=True, eq=False)
class RoadFile:
    name: str
    tails: list[str]
    heads: list[str]
    length: LinkValues
    time: LinkValues | None = None
    speed: LinkValues | None = None
    one_way: Bools | None = None
    """None leaves it to `roads.directed`."""
    nodes: Nodes | None = None
    zones: frozenset[str] = field(default_factory=frozenset)
    """Nodes that no route may pass through."""
    zone_nodes: Mapping[str, str] = field(default_factory=dict)
    """The node of each zone, where demand is between zones with numbers of their own."""
    attributes: Attributes | None = field(default=None, repr=False)
    """The links' columns, for `where`."""

    def only(self, kept: Bools) -> "RoadFile":
        attributes = self.attributes
        return replace(
            self,
            tails=list(compress(self.tails, kept)),
            heads=list(compress(self.heads, kept)),
            length=replace(self.length, values=self.length.values[kept]),
            time=self.time and replace(self.time, values=self.time.values[kept]),
            speed=self.speed and replace(self.speed, values=self.speed.values[kept]),
            one_way=None if self.one_way is None else self.one_way[kept],
            attributes=attributes
            and Attributes(
                attributes.names, int(kept.sum()), lambda name: list(compress(attributes.texts(name), kept))
            ),
        )


def is_geographic(crs: str, positions: Floats) -> bool:
    named = re.search(r"(?<![0-9])(4326|4269|4258)(?![0-9])|longlat|^wgs ?84$|crs84", crs.lower())
    return bool(named) and fits_degrees(positions)
