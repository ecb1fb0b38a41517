"""The top level of a scenario, and its clock. Each key has its meaning, unit and default."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from roadwatt.scenarios.schema.keys.calibration import AppealKeys, FittedKeys, Measured
from roadwatt.scenarios.schema.keys.demand import DemandKeys
from roadwatt.scenarios.schema.keys.drivers import DriverKeys, RoutingKey
from roadwatt.scenarios.schema.keys.planner import PlannerKeys, RolloutKeys
from roadwatt.scenarios.schema.keys.power.energy import MarketKeys, MicrogridKeys, PolicyKeys
from roadwatt.scenarios.schema.keys.power.grid import GridKeys
from roadwatt.scenarios.schema.keys.power.outages import Outages
from roadwatt.scenarios.schema.keys.power.sizing import FinanceKeys, SizingKeys
from roadwatt.scenarios.schema.keys.roads import PlaceKeys, RoadKeys, RuleKeys
from roadwatt.scenarios.schema.keys.stations import ChargingKeys, Stations
from roadwatt.scenarios.schema.keys.vehicles import Fleet, VehicleKeys, WeatherKeys
from roadwatt.scenarios.schema.keys.visits import VisitKeys
from roadwatt.scenarios.schema.uncertain import DistributionKeys
from roadwatt.scenarios.schema.values import (
    Amount,
    Name,
    Positive,
    Range,
    Section,
    key,
)

FORMAT = 1


class TimeKeys(Section):
    start: Name = key("2024-06-03 00:00", "Year first. Local to `timezone` unless it has an offset.")
    timezone: Name = key("UTC", "A name such as Europe/Dublin, or an offset such as UTC-07:00.")
    days: Positive | None = key(None, "The horizon, during which cars depart. 1 unless `hours` is given.", "24 h")
    hours: Positive | None = key(None, "In place of `days`.", "h")
    slot_min: Annotated[float, Range(0.01, 1440)] = key(20.0, "The step of power flow and dispatch.", "min")
    warm_up_hours: Annotated[float, Range(0, 168)] = key(
        0.0, "Cars also depart for this long before the start. They are in no table of trips or sessions.", "h"
    )

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given if "hours" in given else {"days": 1} | given


class ScenarioKeys(Section):
    model_config = ConfigDict(title="roadwatt scenario")
    format: Annotated[int, Range(1, whole=True)] = key(FORMAT, "The version of this layout of keys.")
    name: Name | None = key(None, "Else the file's name.")
    seed: Annotated[int, Range(0, 2**128, whole=True)] = key(0, "Of all random draws.")
    defaults: Literal["thesis", "europe-2026", "us-2026"] | None = key(
        None, "A set of values for the keys that are left out. Else `thesis`: the defaults of this page."
    )
    currency: Name | None = key(None, "A label for every sum of money, such as EUR. Nothing is converted.")
    time: TimeKeys = Field(default_factory=TimeKeys, description="The clock.")
    roads: RoadKeys | None = key(None, "The road network.")
    places: PlaceKeys | None = key(None, "Towns by position. Each becomes a node, with its population as its weight.")
    rules: RuleKeys | None = key(None, "How far apart stations may be, and what they need: a preset, or your own.")
    demand: DemandKeys | None = key(None, "Who travels, and when.")
    visits: VisitKeys | None = key(None, "Cars that come straight to a station: a log, listed sessions, or rates.")
    growth: Amount | None = key(None, "Multiplies all demand: the flows of trips, and the visits. Else 1.")
    vehicles: Fleet = Field(default_factory=VehicleKeys, description="A vehicle type, a preset, or a list of them.")
    weather: WeatherKeys | None = key(None, "The temperature, which sets how far cars go on a charge.")
    charging: ChargingKeys = Field(default_factory=ChargingKeys, description="The charging units.")
    routing: RoutingKey | None = key(
        None, "How drivers choose stops, or shares of several ways. Else as the plan supposes, else `quickest`."
    )
    drivers: DriverKeys = Field(default_factory=DriverKeys, description="What drivers care about.")
    patience_min: Positive | None = key(None, "After this wait any driver gives up on a station.", "min")
    stations: Stations | None = key(None, "Stations by node, a table or a plan.json. Else the planner supplies them.")
    appeal: AppealKeys | None = key(None, "The rule by which drivers favour some stations.")
    measured: Measured | None = key(None, "The stations' measured use, for `roadwatt calibrate`.")
    fitted: FittedKeys | None = key(None, "What `roadwatt calibrate` fitted the scenario to. Every job repeats it.")
    planner: PlannerKeys = Field(default_factory=PlannerKeys, description="Siting and sizing.")
    rollout: RolloutKeys | None = key(None, "Stages and their budgets, for `roadwatt rollout`.")
    grid: GridKeys | None = key(None, "The feeder.")
    microgrids: MicrogridKeys | None = key(None, "A battery, renewables and links at each station or site.")
    market: MarketKeys | None = key(None, "Energy prices.")
    sizing: SizingKeys = Field(default_factory=SizingKeys, description="What batteries and solar panels cost.")
    finance: FinanceKeys = Field(default_factory=FinanceKeys, description="For `size` and the `business` table.")
    outages: Outages = key([], "Blackouts of stations and failures of lines.")
    policy: PolicyKeys = Field(default_factory=PolicyKeys, description="A policy's name, or its name and parameters.")
    uncertain: dict[str, DistributionKeys] | None = key(
        None, "Distributions by dotted key, such as `demand.ev_share`. Each replication draws a value from each."
    )
