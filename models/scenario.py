"""A scenario once it has been read and checked: all that a job needs, with no file left to open."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from roadwatt.models.calibration.measured import Fitted, Measured
from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.station import Equipment, Station
from roadwatt.models.clock import Clock
from roadwatt.models.energy.microgrids import MarketSettings, MicrogridSettings
from roadwatt.models.finance.settings import Finance, SizingSettings
from roadwatt.models.grid.feeder import Grid
from roadwatt.models.grid.outages import OutageRule
from roadwatt.models.plan import Plan, PlannerSettings
from roadwatt.models.roads.itineraries import TrafficAssignment
from roadwatt.models.roads.network import Roads
from roadwatt.models.roads.rules import Rules
from roadwatt.models.roads.spacing.gap_list import Survey
from roadwatt.models.rollout import Rollout
from roadwatt.models.traffic.drivers import Impatience
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.models.uncertainty.distributions import Uncertain
from roadwatt.models.visits.visits import Visits


@dataclass(frozen=True)
class PolicyChoice:
    name: str = "adaptive"
    parameters: Mapping[str, Any] = field(default_factory=dict)
    named: bool = True
    """False if the scenario leaves the name to the default."""


@dataclass(frozen=True, eq=False)
class Source:
    """Where a scenario came from and what was understood of it."""

    settings: dict[str, Any] = field(default_factory=dict)
    """Every key with its default filled in, as strict JSON. Files appear as the scenario names them."""
    hashes: dict[str, str] = field(default_factory=dict)
    """SHA-256 of each input file or object, by the name that `settings` gives it."""
    paths: frozenset[Path] = frozenset()
    """Where the input files are."""
    stated: frozenset[str] = frozenset()
    """The dotted keys that the user gave a value, with the sections that hold them."""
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
    rules: Rules | None = None
    traffic: Traffic | None = None
    visits: Visits | None = None
    charging: Charging = field(default_factory=Charging)
    impatience: Impatience = field(default_factory=Impatience)
    layout: Mapping[str, int] | None = None
    """Units by node, at least 1 each, in the order of the nodes. None leaves them to the planner."""
    equipment: Mapping[str, Equipment] = field(default_factory=dict)
    """For the stations of `layout` that differ from `charging`."""
    plan: Plan | None = None
    """The plan that `layout` comes from, if any."""
    plan_changes: tuple[str, ...] = ()
    """The inputs that differ from those that `plan` was made for."""
    planner: PlannerSettings = field(default_factory=PlannerSettings)
    rollout: Rollout | None = None
    grid: Grid | None = None
    microgrids: MicrogridSettings | None = None
    market: MarketSettings | None = None
    outages: tuple[OutageRule, ...] = ()
    policy: PolicyChoice = field(default_factory=PolicyChoice)
    sizing: SizingSettings = field(default_factory=SizingSettings)
    finance: Finance = field(default_factory=Finance)
    currency: str = ""
    """A label for sums of money."""
    measured: Measured | None = None
    fitted: Fitted | None = None
    uncertain: Uncertain = field(default_factory=dict)
    """What each replication draws afresh. All else here has the values that the scenario states."""
    source: Source = field(default_factory=Source)
    assignment: TrafficAssignment | None = None
    coverage: Survey | None = None
    """These two come from `prepare`."""
    baseline: "Scenario | None" = None
    """The network as it stands, against which a business case is measured."""

    def with_layout(self, layout: Mapping[str, int], equipment: Mapping[str, Equipment]) -> "Scenario":
        """Outages at stations that the layout lacks are dropped."""
        outages = tuple(
            replace(rule, stations=rule.stations and tuple(node for node in rule.stations if node in layout))
            for rule in self.outages
        )
        return replace(self, layout=layout, equipment=equipment, outages=outages)

    def prepared_like(self, other: "Scenario") -> "Scenario":
        """With what `prepare` found for another, which has the same drivers and stations."""
        return replace(
            self, traffic=other.traffic, visits=other.visits, assignment=other.assignment, coverage=other.coverage
        )

    def with_warnings(self, warnings: Iterable[str]) -> "Scenario":
        return replace(self, source=replace(self.source, warnings=(*self.source.warnings, *warnings)))

    @property
    def has_cars(self) -> bool:
        return bool(self.traffic or self.visits)

    @cached_property
    def stations(self) -> dict[str, Station]:
        """By node, in the order of `layout`."""
        layout = self.layout or {}
        return {node: self.charging.station(units, self.equipment.get(node)) for node, units in layout.items()}

    @property
    def sites(self) -> tuple[str, ...]:
        """The places that draw power: the stations or, without cars, the microgrids."""
        if self.has_cars:
            return tuple(self.layout or ())
        return tuple(self.microgrids.sites) if self.microgrids else ()

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"
