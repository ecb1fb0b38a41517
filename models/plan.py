"""What the planner is asked, and the layout that it answers with."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar, Literal

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.station import Equipment, Station
from roadwatt.models.roads.spurs import Place
from roadwatt.models.traffic.drivers import Routing

PLAN_FORMAT = 1
COST_TERMS = ("station", "unit", "detour", "wait", "loss", "voltage", "charge", "connection", "unserved")
CAPITAL_TERMS = ("station", "unit", "connection")

Steps = tuple[tuple[float, float], ...]
"""Powers in kW, each with the sum that falls due once a site's added power passes it."""


@dataclass(frozen=True)
class Costs:
    station: float = 163_000.0
    unit: float = 23_500.0
    life_years: float = 10.0
    detour_per_km: float = 0.03
    loss_per_kwh: float = 0.105
    voltage_per_pu_hour: float = 1050.0
    wait_per_min: float = 5.0
    charge_per_min: float = 0.0
    connection_per_kw: float = 0.0
    connection_steps: Steps = ()
    unserved_per_trip: float | None = None

    def per_day(self, capital: float) -> float:
        return capital / (365 * self.life_years)

    def of_network(
        self,
        capital: tuple[float, float, float],
        detour_km: float,
        lost_min: float,
        stay_min: float,
        grid: tuple[float, float],
        unserved_trips: float,
    ) -> dict[str, float]:
        """A network's cost by `COST_TERMS`, planned or simulated. Every amount is for a day.

        `capital` is by `CAPITAL_TERMS`. `lost_min` is drivers' time in waits and pauses, and `stay_min` the rest of
        their time at a unit. `grid` is the kWh of losses and the pu-hours of voltage deviation that the stations add.
        """
        return {
            "station": float(capital[0]),
            "unit": float(capital[1]),
            "detour": self.detour_per_km * detour_km,
            "wait": self.wait_per_min * lost_min,
            "loss": self.loss_per_kwh * grid[0],
            "voltage": self.voltage_per_pu_hour * grid[1],
            "charge": self.charge_per_min * stay_min,
            "connection": float(capital[2]),
            "unserved": (self.unserved_per_trip or 0.0) * unserved_trips,
        }


@dataclass(frozen=True)
class Candidate:
    """What differs at one node from the planner's general settings."""

    station_cost: float | None = None
    unit_cost: float | None = None
    max_units: int | None = None
    """0 for a station that stands and may not grow."""
    max_kw: float | None = None
    """Of added power."""
    connection_per_kw: float | None = None
    connection_steps: Steps | None = None


@dataclass(frozen=True)
class UnitType:
    """A kind of unit that the planner may buy."""

    kw: float
    cost: float


@dataclass(frozen=True)
class PlannerSettings:
    method: Literal["joint", "three-stage"] = "joint"
    candidates: Mapping[str, Candidate] = field(default_factory=dict)
    """Every node where a station may stand, the existing ones included."""
    existing: Mapping[str, int] = field(default_factory=dict)
    """Units already built, by node. They are kept, may be added to, and cost nothing."""
    existing_equipment: Mapping[str, Equipment] = field(default_factory=dict)
    max_units: int = 100
    max_wait_min: float = 20.0
    max_detour: float = 1.5
    time_limit_s: float = 240.0
    gap: float = 0.005
    """`joint` stops once its plan is proven to be this close to the best."""
    costs: Costs = field(default_factory=Costs)
    unit_types: tuple[UnitType, ...] = ()
    """Of distinct powers. Without any, new units have `charging.kw` and cost `costs.unit`."""
    grid_confidence: float | None = None
    """The share of slots in which the grid's limits must hold. None: they hold on the mean day."""
    budget: float | None = None
    unit_kw: float = Charging.kw
    """The power of a new unit whose type is not named."""

    def station_cost_per_day(self, node: str) -> float:
        own = self.candidates.get(node, Candidate()).station_cost
        return 0.0 if node in self.existing else self.costs.per_day(self.costs.station if own is None else own)

    def unit_cost_per_day(self, node: str, kw: float | None = None) -> float:
        """A unit costs what its type does, if `unit_types` has one of that power."""
        own = next((kind.cost for kind in self.unit_types if kind.kw == kw), None)
        if own is None:
            own = self.candidates.get(node, Candidate()).unit_cost
        return self.costs.per_day(self.costs.unit if own is None else own)

    def connection(self, node: str) -> tuple[float, Steps]:
        """The price of a kW there, and its steps."""
        own = self.candidates.get(node, Candidate())
        per_kw = self.costs.connection_per_kw if own.connection_per_kw is None else own.connection_per_kw
        return per_kw, self.costs.connection_steps if own.connection_steps is None else own.connection_steps

    def connection_cost_per_day(self, node: str, added_kw: Floats) -> Floats:
        per_kw, steps = self.connection(node)
        return self.costs.per_day(1.0) * (per_kw * added_kw + sum(due * (added_kw > kw + 1e-6) for kw, due in steps))

    def connected_unit_cost_per_day(self, node: str, kw: float | None = None) -> float:
        """What one more unit costs with its part of the connection, steps aside."""
        return self.unit_cost_per_day(node, kw) + self.costs.per_day(self.connection(node)[0] * (kw or self.unit_kw))

    def unit_limit(self, node: str, kw: float | None = None) -> int:
        """The most units in all, if the new ones have that power."""
        own = self.candidates.get(node, Candidate())
        existing = self.existing.get(node, 0)
        most = self.max_units if own.max_units is None else own.max_units
        if own.max_kw is not None:
            most = min(most, existing + math.floor(own.max_kw / (kw or self.unit_kw) + 1e-9))
        return max(most, existing)

    def is_fixed(self, node: str) -> bool:
        """Whether it is someone else's station."""
        return self.candidates.get(node, Candidate()).max_units == 0

    def capital_of(self, stations: Mapping[str, Station], charging: Charging) -> tuple[float, float, float]:
        """The cost for a day, by `CAPITAL_TERMS`, of what does not exist yet."""
        unit_cost = connection_cost = 0.0
        for node, station in stations.items():
            old = self.standing(node, charging)
            added = _units_by_kw(station) - _units_by_kw(old)
            if added:
                mean_cost = sum(self.unit_cost_per_day(node, kw) * count for kw, count in added.items()) / added.total()
                unit_cost += mean_cost * max(station.units - old.units, 0)
            connection_cost += float(self.connection_cost_per_day(node, np.maximum(station.total_kw - old.total_kw, 0)))
        return sum(map(self.station_cost_per_day, stations)), unit_cost, connection_cost

    def standing(self, node: str, charging: Charging) -> Station:
        """What is there already, which may have no units."""
        return charging.station(self.existing.get(node, 0), self.existing_equipment.get(node))


def _units_by_kw(station: Station) -> Counter[float]:
    return sum((Counter({group.kw: group.count}) for group in station.groups), Counter())


@dataclass(frozen=True)
class Share:
    """The part of one pair's trips in one vehicle type that charges at `stops`. The parts sum to 1."""

    origin: str
    destination: str
    vehicle: str
    stops: tuple[str, ...]
    share: float


@dataclass(frozen=True)
class Unserved:
    """Trips that no choice of candidates can serve within `max_detour`, or none that the budget buys."""

    origin: str
    destination: str
    vehicle: str
    trips_per_day: float


@dataclass(frozen=True)
class StationForecast:
    """What the planner expects at a station on the mean day."""

    sessions_per_day: float
    energy_kwh_per_day: float
    wait_total_min: float
    wait_limit_min: float
    """The figure that is held to `max_wait_min`: the 99th percentile (`joint`) or the fluid longest wait."""


@dataclass(frozen=True)
class LineForecast:
    from_bus: int
    to_bus: int
    loss_kwh: float
    base_loss_kwh: float


@dataclass(frozen=True)
class GridForecast:
    """The mean day on the true AC power flow; `base_` is the feeder without stations."""

    loss_kwh: float
    base_loss_kwh: float
    v_min_pu: float
    base_v_min_pu: float
    lines: tuple[LineForecast, ...]


@dataclass(frozen=True)
class RoutingForecast:
    """What the queue formulas expect of a plan's stations and units if all drivers follow one routing."""

    wait_mean_min: float
    """For a charging stop."""
    total_cost_per_day: float
    overloaded: tuple[str, ...] = ()
    """The stations that get more cars in a day than they can serve. The figures are then those of the first day."""


@dataclass(frozen=True)
class Undone:
    """Something that a budget does not stretch to."""

    what: Literal["trips", "rules", "waits"]
    amount: float
    """Trips a day that more stations would serve, km of road in gaps, or stations that pass the wait limit."""
    capital: float
    """About what it would take."""


@dataclass(frozen=True)
class Plan:
    """Stations and their units, with the itineraries and the costs for a day that the planner expects."""

    method: str
    layout: dict[str, int]
    iterations: int
    gap: float
    """Proven, as a fraction of `siting_cost_per_day`."""
    seconds: float
    siting_cost_per_day: float
    bound_per_day: float
    """No siting costs less than this."""
    station_cost_per_day: float
    unit_cost_per_day: float
    detour_cost_per_day: float
    wait_cost_per_day: float
    loss_cost_per_day: float
    voltage_cost_per_day: float
    forecast: dict[str, StationForecast]
    shares: tuple[Share, ...] = field(repr=False)
    """Pairs that need no stop may be left out."""
    unserved: tuple[Unserved, ...] = field(default=(), repr=False)
    grid: GridForecast | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()
    """What the user should know, such as that the time limit ended the search."""
    equipment: dict[str, Equipment] = field(default_factory=dict, repr=False)
    """For the stations that differ from the scenario's `charging`."""
    charge_cost_per_day: float = 0.0
    routing: dict[Routing, float] = field(default_factory=lambda: {"planned": 1.0})
    """The drivers that it was made for: the share of the trips under each routing."""
    by_routing: dict[Routing, RoutingForecast] = field(default_factory=dict, repr=False)
    """The same stations and units under other drivers. The formulas cannot predict `queue-aware`."""
    steered_cost_per_day: float | None = None
    """Of a plan for free drivers: what another plan would cost if every driver went where it said."""
    made_for: dict[str, str] = field(default_factory=dict, repr=False)
    """The inputs that it was made for, by scenario key: a short value, or a hash."""
    places: dict[str, Place] = field(default_factory=dict, repr=False)
    """Where the stations are that have a position, a side or a way off the road."""
    connection_cost_per_day: float = 0.0
    unserved_cost_per_day: float = 0.0
    capital: float | None = None
    """The price of all that it adds to what exists. Plans of early releases lack it."""
    budget: float | None = None
    served_share: float | None = None
    """Of all trips and local visits, those that need no charge included."""
    undone: tuple[Undone, ...] = ()

    _to_html: ClassVar[Callable[["Plan"], str] | None] = None
    """Supplied by `outputs.results`, since a model knows nothing of how it is shown."""

    @property
    def steered(self) -> bool:
        """Whether it supposes that every driver charges where it says."""
        return list(self.routing) == ["planned"]

    @property
    def steering_worth_per_day(self) -> float | None:
        """What would be saved by telling drivers where to charge, and building for that."""
        if self.steered_cost_per_day is None:
            return None
        return max(self.total_cost_per_day - self.steered_cost_per_day, 0.0)

    @property
    def wait_mean_min(self) -> float:
        """For a charging stop, under the routing that it was made for."""
        sessions = math.fsum(station.sessions_per_day for station in self.forecast.values())
        return math.fsum(station.wait_total_min for station in self.forecast.values()) / (sessions or 1)

    @property
    def stations(self) -> int:
        return len(self.layout)

    @property
    def units(self) -> int:
        return sum(self.layout.values())

    @property
    def unserved_trips_per_day(self) -> float:
        return math.fsum(trips.trips_per_day for trips in self.unserved)

    @property
    def total_cost_per_day(self) -> float:
        return float(sum(getattr(self, f"{term}_cost_per_day") for term in COST_TERMS))

    def _repr_html_(self) -> str | None:
        """A summary for a notebook. None makes it show the plain `repr`."""
        return Plan._to_html(self) if Plan._to_html else None

    def as_dict(self) -> dict[str, Any]:
        """The content of `plan.json`."""
        totals = {"stations": self.stations, "units": self.units, "total_cost_per_day": self.total_cost_per_day}
        plain = {
            "shares": tuple(dict(vars(share)) for share in self.shares),  # Far quicker than `asdict`.
            "equipment": {node: _stated(equipment) for node, equipment in self.equipment.items()},
            "places": {node: _stated(place) for node, place in self.places.items()},
        }
        return {"format": PLAN_FORMAT, "method": self.method, **totals, **asdict(replace(self, shares=())), **plain}


def _stated(equipment: Equipment | Place) -> dict[str, Any]:
    """JSON has no infinity, so that is written as text."""
    values = asdict(equipment).items()
    return {name: "inf" if value == math.inf else value for name, value in values if value not in (None, ())}
