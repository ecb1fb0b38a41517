"""A road network as a file states it, before units and directions are settled."""

from dataclasses import dataclass, field

from roadwatt.models.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Nodes:
    names: list[str]
    weights: Floats | None = None
    labels: list[str] | None = None
    positions: Floats | None = None
    geographic: bool = False


@dataclass(frozen=True, eq=False)
class Measure:
    """A value for each link, NaN where there is none, and the unit if the file names it."""

    values: Floats
    unit: str | None = None


@dataclass(frozen=True, eq=False)
class Network:
    name: str
    tails: list[str]
    heads: list[str]
    length: Measure
    time: Measure | None = None
    speed: Measure | None = None
    one_way: Bools | None = None
    """None leaves it to `roads.directed`."""
    nodes: Nodes | None = None
    zones: frozenset[str] = field(default_factory=frozenset)
