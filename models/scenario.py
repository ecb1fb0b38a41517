"""A scenario once it has been read and checked: all that a job needs, with no file left to open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from roadwatt.models.clock import Clock
from roadwatt.models.feeder import Grid
from roadwatt.models.microgrids import MarketSettings, MicrogridSettings
from roadwatt.models.outages import OutageRule
from roadwatt.models.plan import Plan, PlannerSettings
from roadwatt.models.roads import Roads
from roadwatt.models.traffic import Traffic


@dataclass(frozen=True)
class PolicyChoice:
    name: str = "adaptive"
    parameters: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Source:
    """Where a scenario came from and what was understood of it."""

    settings: dict[str, Any] = field(default_factory=dict)
    """Every key with its default filled in, as strict JSON. Files appear as the scenario names them."""
    hashes: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each input file or object, by the name that `settings` gives it."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    given: Any = None
    """What the loader needs to read the scenario again with other values."""


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """Made by `roadwatt.load`. It pickles, so that workers need no access to the input files."""

    name: str
    seed: int
    clock: Clock
    roads: Roads | None = None
    traffic: Traffic | None = None
    layout: Mapping[str, int] | None = None
    """Units by node, at least 1 each, in the order of the nodes. None leaves them to the planner."""
    plan: Plan | None = None
    """The plan that `layout` comes from, if any."""
    planner: PlannerSettings = field(default_factory=PlannerSettings)
    grid: Grid | None = None
    microgrids: MicrogridSettings | None = None
    market: MarketSettings | None = None
    outages: tuple[OutageRule, ...] = ()
    policy: PolicyChoice = field(default_factory=PolicyChoice)
    source: Source = field(default_factory=Source)

    @property
    def sites(self) -> tuple[str, ...]:
        """The places that draw power: the stations or, without traffic, the microgrids."""
        if self.traffic:
            return tuple(self.layout or ())
        return tuple(self.microgrids.sites) if self.microgrids else ()

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"
