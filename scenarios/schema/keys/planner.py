"""The keys of `planner`."""

from typing import Annotated, Any, Literal

from pydantic import Field, Tag

from roadwatt.models.plan import Costs, PlannerSettings
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.file_keys import AsPath, table_form
from roadwatt.scenarios.schema.keys.common import Power
from roadwatt.scenarios.schema.keys.roads import GisKeys
from roadwatt.scenarios.schema.keys.stations import PlacementKeys, Stations
from roadwatt.scenarios.schema.values import (
    Amount,
    FileName,
    Flag,
    Fraction,
    Limit,
    Name,
    Positive,
    Range,
    Section,
    Units,
    forms,
    key,
)

StepKeys = Annotated[list[tuple[Amount, Amount]], Field(max_length=20)]


class CostKeys(Section):
    station: Amount = key(Costs.station, "To open a station.", "money")
    unit: Amount = key(Costs.unit, "For each charging unit.", "money")
    life_years: Positive = key(Costs.life_years, "Capital is spread over this time.", "years")
    detour_per_km: Amount = key(Costs.detour_per_km, "For driving beyond the direct road.", "money/km")
    loss_per_kwh: Amount = key(Costs.loss_per_kwh, "For added losses in the feeder.", "money/kWh")
    voltage_per_pu_hour: Amount = key(Costs.voltage_per_pu_hour, "For added voltage deviation.", "money/(pu h)")
    wait_per_min: Amount = key(Costs.wait_per_min, "For a driver's waiting.", "money/min")
    charge_per_min: Amount = key(Costs.charge_per_min, "For a driver's time at a unit.", "money/min")
    connection_per_kw: Amount | None = key(None, "For a site's added power. Else 0.", "money/kW")
    connection_steps: StepKeys | None = key(
        None, "A list of [kW, sum]. Each sum falls due once a site's added power passes its kW."
    )
    unserved_per_trip: Amount | None = key(None, "For a trip that cannot be made. A budget needs it.", "money")


class UnitTypeKeys(Section):
    kw: Positive = key(..., "Its power.", "kW")
    cost: Amount = key(..., "In place of `planner.costs.unit`.", "money")


class CandidateKeys(PlacementKeys):
    station_cost: Amount | None = key(None, "In place of `planner.costs.station`.", "money")
    unit_cost: Amount | None = key(None, "In place of `planner.costs.unit`.", "money")
    max_units: Units | None = key(None, "In place of `planner.max_units`; 0 rules the node out.")
    max_kw: Amount | None = key(None, "The most power that may be added there.", "kW")
    connection_per_kw: Amount | None = key(None, "In place of `planner.costs.connection_per_kw`.", "money/kW")
    connection_steps: StepKeys | None = key(None, "In place of `planner.costs.connection_steps`.")


class CandidateFileKeys(GisKeys):
    file: FileName | None = key(None, "A table by node, or any file of positions. Its columns are a candidate's keys.")
    snap_km: Annotated[float, Range(0, 500, above=True)] | None = key(
        None, "A site farther from a road is left out. Else 3.", "km"
    )
    access: Flag | None = key(None, "Whether a site's distance from the road becomes its `access_km`. Else not.")


Candidates = Annotated[
    AsPath
    | Annotated[CandidateFileKeys, Tag("<table>")]
    | Annotated[list[Name], Tag("<list>")]
    | Annotated[dict[Name, CandidateKeys], Tag("<mapping>")],
    forms(table_form, "a list of nodes, a mapping from nodes to their costs, or a file"),
]


class PlannerKeys(Section):
    method: Literal["joint", "three-stage"] = key(PlannerSettings.method, "How stations are sited and sized.")
    candidates: Candidates | None = key(None, "Where stations may stand. Else the nodes of `grid.buses`, else all.")
    existing: Stations = key({}, "Units already built, by node. They are kept and cost nothing.")
    max_units: Annotated[int, Range(1, limits.UNITS, whole=True)] = key(PlannerSettings.max_units, "At one station.")
    max_wait_min: Limit = key(PlannerSettings.max_wait_min, "The wait that a plan must keep.", "min")
    max_detour: Annotated[float, Range(1, unlimited=True)] = key(
        PlannerSettings.max_detour, "The longest itinerary, over the direct road."
    )
    time_limit_s: Power = key(PlannerSettings.time_limit_s, "The search then ends with its best plan.", "s")
    gap: Fraction = key(PlannerSettings.gap, "`joint` stops when its plan is proven this close to the best.")
    unit_types: list[UnitTypeKeys] = key([], "Kinds of unit, of which the planner chooses one for each station.")
    grid_confidence: Annotated[float, Range(0.5, 0.999)] | None = key(
        None, "The share of slots in which the grid's limits must hold, such as 0.99. Else they hold on the mean day."
    )
    budget: Limit | None = key(None, "The most capital that a plan may spend.", "money")
    costs: CostKeys = Field(default_factory=CostKeys, description="What the planner minimises.")


Year = Annotated[int, Range(1900, 2200, whole=True)]


class RolloutKeys(Section):
    years: Annotated[list[Year], Field(min_length=1, max_length=30)] = key(..., "In which the stages begin, rising.")
    until: Year | None = key(None, "The year in which the last stage ends. Else it lasts as long as the one before.")
    budget: list[Limit] | None = key(None, "For each stage. What one leaves is carried on. Else no limit.", "money")
    set: dict[Name, list[Any]] = key({}, "Dotted keys, each with a value for every stage.")
