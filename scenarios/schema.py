"""Every key of a scenario, with its meaning, unit and default."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, Tag

from roadwatt.models.charging import Charging
from roadwatt.models.feeder import Grid
from roadwatt.models.microgrids import MarketSettings, Site
from roadwatt.models.plan import Costs, PlannerSettings
from roadwatt.models.scenario import PolicyChoice
from roadwatt.models.vehicles import Vehicle
from roadwatt.scenarios import limits
from roadwatt.scenarios.fields import (
    Amount,
    Bus,
    FileName,
    Flag,
    Fraction,
    Limit,
    Name,
    Number,
    Positive,
    PositiveFraction,
    Range,
    Section,
    Units,
    forms,
    key,
)
from roadwatt.scenarios.presets import CARS, preset_values
from roadwatt.scenarios.schema_files import AsPath, AsTable, SeriesKeys, TableKeys, table_form

FORMAT = 1
Power = Annotated[float, Range(0, above=True, unlimited=True)]
Voltage = Annotated[float, Range(0, 2)]
UnitsByNode = Annotated[
    AsPath | AsTable | Annotated[dict[Name, Units], Tag("<mapping>")],
    forms(table_form, "units by node, as in {B: 4}, or a file"),
]
Pairs = Annotated[
    AsPath | AsTable | Annotated[list[tuple[Name, Name, Amount]], Tag("<list>")],
    forms(table_form, "a list such as [[A, B, 60]], or a file"),
]


class TimeKeys(Section):
    start: Name = key("2024-06-03 00:00", "Year first. Local to `timezone` unless it has an offset.")
    timezone: Name = key("UTC", "A name such as Europe/Dublin, or an offset such as UTC-07:00.")
    days: Positive | None = key(None, "The horizon, during which cars depart. 1 unless `hours` is given.", "24 h")
    hours: Positive | None = key(None, "In place of `days`.", "h")
    slot_min: Annotated[float, Range(0.01, 1440)] = key(20.0, "The step of power flow and dispatch.", "min")

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given if "hours" in given else {"days": 1} | given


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


class RoadKeys(TableKeys):
    file: FileName | None = key(None, "A table of links or distances, TNTP, a GMNS folder, or GraphML.")
    edges: Pairs | None = key(None, "In place of `file`: a list of [from, to, length].")
    nodes: NodeData | None = key(None, "A table or a mapping that gives nodes a weight, a name or a position.")
    directed: Flag = key(False, "Whether each row of a table or of `edges` is one way only.")
    length_unit: Literal["km", "m", "mi", "ft"] | None = key(None, "Else the unit that the file names, else km.")
    length_scale: Positive = key(1.0, "Multiplies every length, and the driving time with it.")
    speed_kmh: Positive = key(80.0, "On links without a speed or time of their own.", "km/h")
    own_speeds: Flag = key(True, "Whether to use the links' own speeds or times.")
    speed_unit: Literal["km/h", "mph", "m/s"] | None = key(None, "Of the links' speeds, if the file does not name it.")
    time_unit: Literal["s", "min", "h"] | None = key(None, "Of the links' times, if the file does not name it.")
    travel_time_cv: Annotated[float, Range(0, 3)] = key(0.0, "Standard deviation over mean of a leg's driving time.")


class GravityKeys(Section):
    exponent: Annotated[float, Range(0, 10)] = key(1.5, "Flows are weight x weight / distance^exponent.")


class DemandKeys(TableKeys):
    file: FileName | None = key(None, "Flows an hour: a table of origin, destination and flow, a matrix, or TNTP.")
    flows: Pairs | None = key(None, "In place of `file`: a list of [origin, destination, flow].", "trips/h")
    gravity: GravityKeys | None = key(None, "In place of `file`: flows from the nodes' weights.")
    trips: Pairs | None = key(None, "In place of `file`: a list or table of [origin, destination, depart_min].")
    peak_per_hour: Amount | None = key(None, "Rescales the flows to this sum.", "trips/h")
    profile: SeriesKeys = key(1.0, "Multiplies the flows.")
    arrivals: Literal["poisson", "even"] = key("poisson", "`even`: car k leaves at an expected count of k + 1/2.")


class VehicleKeys(Section):
    preset: Name | None = key(None, "A bundled car, which gives the name, range and consumption; `all` for each.")
    name: Name | None = key(None, "Else the preset's, else car, or car-1, car-2 ... in a list.")
    share: Fraction | None = key(None, "Of all trips. Types without one split what the others leave.")
    range_km: Positive | None = key(None, f"On a full battery. Else the preset's, else {Vehicle.range_km:g}.", "km")
    kwh_per_km: Positive | None = key(None, f"Else the preset's, else {Vehicle.kwh_per_km:g}.", "kWh/km")
    soc_origin: Fraction = key(Vehicle.soc_origin, "State of charge at departure.")
    soc_destination: Fraction = key(Vehicle.soc_destination, "The least state of charge on arrival.")
    max_kw: Power = key(Vehicle.max_kw, "The most that the car accepts under `power` and `curve`.", "kW")

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "preset" not in given:
            return {"range_km": Vehicle.range_km, "kwh_per_km": Vehicle.kwh_per_km} | given
        return preset_values(given["preset"]) | given if str(given["preset"]) in CARS else given


class ChargingKeys(Section):
    model: Literal["fixed", "exponential", "power", "curve"] = key(Charging.model, "How long a charge takes.")
    minutes: Positive = key(Charging.minutes, "The duration under `fixed`; its mean under `exponential`.", "min")
    kw: Positive = key(Charging.kw, "A unit's power under `power`; its peak under `curve`.", "kW")
    to_soc: PositiveFraction = key(Charging.to_soc, "State of charge on leaving a station.")


class CostKeys(Section):
    station: Amount = key(Costs.station, "To open a station.", "money")
    unit: Amount = key(Costs.unit, "For each charging unit.", "money")
    life_years: Positive = key(Costs.life_years, "Capital is spread over this time.", "years")
    detour_per_km: Amount = key(Costs.detour_per_km, "For driving beyond the shortest road.", "money/km")
    loss_per_kwh: Amount = key(Costs.loss_per_kwh, "For added losses in the feeder.", "money/kWh")
    voltage_per_pu_hour: Amount = key(Costs.voltage_per_pu_hour, "For added voltage deviation.", "money/(pu h)")
    wait_per_min: Amount = key(Costs.wait_per_min, "For a driver's waiting.", "money/min")


class CandidateKeys(Section):
    station_cost: Amount | None = key(None, "In place of `planner.costs.station`.", "money")
    unit_cost: Amount | None = key(None, "In place of `planner.costs.unit`.", "money")
    max_units: Units | None = key(None, "In place of `planner.max_units`; 0 rules the node out.")


Candidates = Annotated[
    AsPath | AsTable | Annotated[list[Name], Tag("<list>")] | Annotated[dict[Name, CandidateKeys], Tag("<mapping>")],
    forms(table_form, "a list of nodes, a mapping from nodes to their costs, or a file"),
]


class PlannerKeys(Section):
    method: Literal["joint", "three-stage"] = key(PlannerSettings.method, "How stations are sited and sized.")
    candidates: Candidates | None = key(None, "Where stations may stand. Else the nodes of `grid.buses`, else all.")
    existing: UnitsByNode = key({}, "Units already built, by node. They are kept and cost nothing.")
    max_units: Annotated[int, Range(1, limits.UNITS, whole=True)] = key(PlannerSettings.max_units, "At one station.")
    max_wait_min: Limit = key(PlannerSettings.max_wait_min, "The wait that a plan must keep.", "min")
    max_detour: Annotated[float, Range(1, unlimited=True)] = key(
        PlannerSettings.max_detour, "The longest itinerary, over the shortest road."
    )
    time_limit_s: Power = key(PlannerSettings.time_limit_s, "The search then ends with its best plan.", "s")
    gap: Fraction = key(PlannerSettings.gap, "`joint` stops when its plan is proven this close to the best.")
    costs: CostKeys = Field(default_factory=CostKeys, description="What the planner minimises.")


Buses = Annotated[
    AsPath | AsTable | Annotated[dict[Name, Bus], Tag("<mapping>")],
    forms(table_form, "buses by node, as in {B: 18}, or a file"),
]


class GridKeys(Section):
    case: FileName | None = key(None, "A bundled feeder: ieee33, which is used unless `file` is given.")
    file: FileName | None = key(None, "In place of `case`: MATPOWER .m or pandapower .json.")
    scale: Positive = key(1.0, "That many such feeders side by side.")
    buses: Buses = key({}, "The bus of each node or site, numbered as in the file.")
    load_profile: SeriesKeys = key(1.0, "Multiplies the feeder's own loads.")
    extra_load_kw: SeriesKeys = key(0.0, "Added at every load bus.", "kW")
    extra_load_kvar: SeriesKeys = key(0.0, "Added at every load bus.", "kvar")
    import_max_kw: Limit = key(Grid.import_max_kw, "The substation's limit.", "kW")
    import_max_kvar: Limit = key(Grid.import_max_kvar, "The substation's limit.", "kvar")
    export_max_kw: Limit = key(Grid.export_max_kw, "The substation's limit.", "kW")
    v_min_pu: Voltage = key(Grid.v_min_pu, "The lowest voltage allowed.", "pu")
    v_max_pu: Voltage = key(Grid.v_max_pu, "The highest voltage allowed.", "pu")
    protect: Flag = key(Grid.protect, "Whether charging is held back to keep the limits.")

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given if "file" in given else {"case": "ieee33"} | given


class SiteKeys(Section):
    inherits = True
    per_unit: Flag = key(Site.per_unit, "Whether every size is for one charging unit.")
    battery_kwh: Amount = key(Site.battery_kwh, "The battery's capacity.", "kWh")
    start_level: Fraction = key(Site.start_level, "How full the battery is at the start.")
    charge_kw: Limit = key(Site.charge_kw, "The most that the battery takes.", "kW")
    discharge_kw: Limit = key(Site.discharge_kw, "The most that the battery gives.", "kW")
    charge_efficiency: PositiveFraction = key(Site.charge_efficiency, "Stored over taken.")
    discharge_efficiency: PositiveFraction = key(Site.discharge_efficiency, "Delivered over drawn from store.")
    wear_per_kwh: Amount = key(Site.wear_per_kwh, "The cost of wear on the battery.", "money/kWh")
    renewable_kw: SeriesKeys = key(0.0, "The site's own output.", "kW")
    load_kw: SeriesKeys = key(0.0, "Load other than cars.", "kW")
    link_kw: Limit = key(Site.link_kw, "To and from the other microgrids.", "kW")
    grid_kw: Limit = key(Site.grid_kw, "To and from the grid.", "kW")


def _named(value: Any) -> Any:
    names_only = isinstance(value, list) and all(isinstance(name, str | int | float) for name in value)
    return dict.fromkeys(value) if names_only else value


class MicrogridKeys(SiteKeys):
    inherits = False
    count: Annotated[int, Range(1, limits.SITES, whole=True)] | None = key(
        None, "Without traffic: that many sites, named 1, 2 ..."
    )
    sites: Annotated[dict[Name, SiteKeys], BeforeValidator(_named)] = key(
        {}, "The keys above, for sites that differ. Without traffic, this names the sites."
    )


class MarketKeys(Section):
    price: SeriesKeys = key(..., "Of energy from the grid.", "money/kWh")
    price_min: Positive | None = key(None, "Else the prices' 5th percentile.", "money/kWh")
    price_max: Positive | None = key(None, "Else the prices' 95th percentile.", "money/kWh")
    alpha: Fraction = key(MarketSettings.alpha, "Selling earns alpha x `price_min`; sharing costs the rest of it.")
    lost_load: Amount | None = key(None, "For demand that goes unserved. Else 10 x `price_max`.", "money/kWh")


def _line_form(value: Any) -> str | None:
    if not isinstance(value, list):
        return "<all>" if value == "all" else None
    return "<list>" if value and isinstance(value[0], list) else "<one>"


Stations = Annotated[
    Annotated[Name, Tag("<one>")] | Annotated[list[Name], Tag("<list>")],
    forms(lambda value: "<list>" if isinstance(value, list) else "<one>", "a node, a list of nodes, or all"),
]
Lines = Annotated[
    Annotated[tuple[Bus, Bus], Tag("<one>")]
    | Annotated[list[tuple[Bus, Bus]], Tag("<list>")]
    | Annotated[Literal["all"], Tag("<all>")],
    forms(_line_form, "two buses as in [6, 7], a list of such pairs, or all"),
]


class OutageKeys(Section):
    station: Stations | None = key(None, "A station or site, a list of them, or `all`.")
    line: Lines | None = key(None, "The buses at a line's ends, a list of such pairs, or `all`.")
    start_min: Amount | None = key(None, "A fixed outage begins then.", "min")
    minutes: Power | None = key(None, "How long the fixed outage lasts.", "min")
    per_year: Annotated[float, Range(0, 100_000)] | None = key(None, "Random failures of each target.", "1/year")
    mean_min: Positive | None = key(None, "Their mean duration.", "min")
    availability: Fraction | None = key(None, "The chance of being connected, drawn for each slot.")


class PolicyKeys(Section):
    model_config = ConfigDict(extra="allow")
    name: Name = key(PolicyChoice.name, "The dispatch policy. Any other key here is one of its parameters.")


Fleet = Annotated[
    Annotated[VehicleKeys, Tag("<one>")]
    | Annotated[
        list[Annotated[VehicleKeys, BeforeValidator(lambda car: {"preset": car} if isinstance(car, str) else car)]],
        Field(min_length=1, max_length=limits.VEHICLE_TYPES),
        Tag("<list>"),
    ],
    forms(lambda value: "<list>" if isinstance(value, list) else "<one>", "a vehicle type or a list of them"),
]
Outages = Annotated[list[OutageKeys], BeforeValidator(lambda rules: [rules] if isinstance(rules, dict) else rules)]


class ScenarioKeys(Section):
    model_config = ConfigDict(title="roadwatt scenario")
    format: Annotated[int, Range(1, whole=True)] = key(FORMAT, "The version of this layout of keys.")
    name: Name | None = key(None, "Else the file's name.")
    seed: Annotated[int, Range(0, 2**128, whole=True)] = key(0, "Of all random draws.")
    time: TimeKeys = Field(default_factory=TimeKeys, description="The clock.")
    roads: RoadKeys | None = key(None, "The road network.")
    demand: DemandKeys | None = key(None, "Who travels, and when.")
    vehicles: Fleet = Field(default_factory=VehicleKeys, description="A vehicle type, a preset, or a list of them.")
    charging: ChargingKeys = Field(default_factory=ChargingKeys, description="The charging units.")
    routing: Literal["planned", "quickest", "queue-aware"] | None = key(
        None, "How drivers choose stops. Else `planned` with a plan and `quickest` without."
    )
    patience_min: Positive | None = key(None, "After this wait a driver tries another station in reach.", "min")
    stations: UnitsByNode | None = key(None, "Units by node, a table or a plan.json. Else the planner supplies them.")
    planner: PlannerKeys = Field(default_factory=PlannerKeys, description="Siting and sizing.")
    grid: GridKeys | None = key(None, "The feeder.")
    microgrids: MicrogridKeys | None = key(None, "A battery, renewables and links at each station or site.")
    market: MarketKeys | None = key(None, "Energy prices.")
    outages: Outages = key([], "Blackouts of stations and failures of lines.")
    policy: PolicyKeys = Field(default_factory=PolicyKeys, description="A policy's name, or its name and parameters.")
