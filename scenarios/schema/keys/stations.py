"""The keys of `charging` and `stations`."""

from typing import Annotated, Any, Literal

from pydantic import PlainValidator, Tag, WithJsonSchema

from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.station import Sharing
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.schema.file_keys import AsPath, table_form
from roadwatt.scenarios.schema.keys.common import Power
from roadwatt.scenarios.schema.keys.roads import GisKeys
from roadwatt.scenarios.schema.values import (
    Amount,
    FileName,
    Flag,
    Name,
    Positive,
    PositiveFraction,
    Range,
    Section,
    Units,
    forms,
    found,
    key,
)

SHORTEST_REPAIR_HOURS = 0.01
"""Each failure is an event, so shorter repairs would make a run endless."""
AccessKm = Annotated[float, Range(0, 500)]
Appeal = Annotated[float, Range(1e-6, 1e6)]
RepairHours = Annotated[float, Range(SHORTEST_REPAIR_HOURS)]


def _rule(value: Any) -> Any:
    name = value.get("name") if isinstance(value, dict) else value
    if not (isinstance(name, InMemory) or (isinstance(name, str) and name.strip())):
        raise ValueError(f"must be a rule's name, or a mapping of its `name` and parameters, not {found(value)}.")
    return value


Rule = Annotated[Any, PlainValidator(_rule), WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "object"}]})]


class ChargingKeys(Section):
    model: Literal["fixed", "exponential", "power", "curve"] = key(Charging.model, "How long a charge takes.")
    minutes: Positive = key(Charging.minutes, "The duration under `fixed`; its mean under `exponential`.", "min")
    kw: Positive = key(Charging.kw, "A unit's power under `power`; its peak under `curve`.", "kW")
    to_soc: PositiveFraction = key(Charging.to_soc, "State of charge on leaving a station.")
    site_kw: Power = key(Charging.site_kw, "The most that all cars at a station draw together.", "kW")
    sharing: Rule = key(
        Charging.sharing,
        "Who gets the power: `equal`, `first-come`, `earliest-deadline`, `least-laxity`, `cheapest`, `offline` or an "
        "installed rule; or a mapping of `name` and parameters.",
    )
    when_short: Literal["pause", "share"] | None = key(
        None, "Whether cars without `site_kw` take turns under a ceiling on the supply, or share it. Else `pause`."
    )
    max_idle_min: Amount | None = key(None, "A car that would stay leaves this long after it is full.", "min")
    overhead_min: Amount = key(Charging.overhead_min, "A car holds its unit this long without drawing.", "min")
    efficiency: PositiveFraction = key(Charging.efficiency, "Energy into cars over energy drawn by the site.")
    uptime: PositiveFraction = key(Charging.uptime, "The share of the time for which a unit works.")
    repair_hours: RepairHours = key(Charging.repair_hours, "The mean time for which a unit stays broken.", "h")
    price_per_kwh: Amount | None = key(Charging.price_per_kwh, "What drivers pay.", "money/kWh")


class UnitGroupKeys(Section):
    count: Units = key(1, "How many units of this power there are.")
    kw: Positive | None = key(None, "Else the station's `kw`.", "kW")


UnitsKeys = Annotated[
    Annotated[Units, Tag("<number>")] | Annotated[list[UnitGroupKeys], Tag("<list>")],
    forms(
        lambda value: "<list>" if isinstance(value, list) else None if isinstance(value, dict) else "<number>",
        "a number, or a list such as [{count: 2, kw: 350}, {count: 4, kw: 150}]",
    ),
]


class PlacementKeys(Section):
    at: Name | None = key(None, "The node at which it stands. Else its own name.")
    towards: Name | None = key(None, "A neighbour of that node: only cars that drive on to it can stop here.")
    access_km: AccessKm | None = key(None, "Each way between the road and the units, at 40 km/h.", "km")


class StationKeys(PlacementKeys):
    units: UnitsKeys | None = key(None, "How many cars it serves at once: a number, or a list of `{count, kw}`.")
    kw: Positive | None = key(None, "In place of `charging.kw`.", "kW")
    site_kw: Power | None = key(None, "In place of `charging.site_kw`.", "kW")
    sharing: Sharing | None = key(None, "In place of `charging.sharing`.")
    overhead_min: Amount | None = key(None, "In place of `charging.overhead_min`.", "min")
    efficiency: PositiveFraction | None = key(None, "In place of `charging.efficiency`.")
    uptime: PositiveFraction | None = key(None, "In place of `charging.uptime`.")
    repair_hours: RepairHours | None = key(None, "In place of `charging.repair_hours`.", "h")
    price_per_kwh: Amount | None = key(None, "In place of `charging.price_per_kwh`.", "money/kWh")
    appeal: Appeal | None = key(None, "Multiplies the weight of each itinerary that stops here. Else 1.")
    operator: Name | None = key(None, "Who runs it.")
    kind: Name | None = key(None, "`service area`, `exit`, or a kind of your own.")
    without_ccs: Units | None = key(None, "How many of its units lack a CCS plug, for `rules.plug`.")
    grow: Flag | None = key(None, "Under `planner.existing`: whether a plan may add units to it. Else it may.")


def _station_form(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict) else "<number>"


OneStation = Annotated[
    Annotated[Units, Tag("<number>")] | Annotated[StationKeys, Tag("<mapping>")],
    forms(_station_form, "a number of units, or a mapping such as {units: 4, kw: 50}"),
]


class StationFileKeys(GisKeys):
    file: FileName | None = key(None, "A plan.json, a table by node, a registry of chargers, or any file of positions.")
    min_kw: Amount = key(50.0, "Of chargers with positions, weaker units are left out.", "kW")
    public_only: Flag | None = key(None, "Whether listed sites with restricted access are left out. Else they are.")
    merge_m: Annotated[float, Range(0, 50_000)] = key(200.0, "Sites this close become one station.", "m")
    snap_km: Annotated[float, Range(0, 500, above=True)] = key(3.0, "A site farther from a road is left out.", "km")
    access: Flag | None = key(None, "Whether a site's distance from the road becomes its `access_km`. Else not.")
    sides: Flag | None = key(None, "Whether service areas that face each other each serve their own side. Else not.")
    grow: Flag | None = key(None, "Under `planner.existing`: `false` for other people's stations, which get no units.")
    changes: dict[Name, OneStation] = key({}, "Stations to add to the file's, or keys to lay over them.")


Stations = Annotated[
    AsPath | Annotated[StationFileKeys, Tag("<table>")] | Annotated[dict[Name, OneStation], Tag("<mapping>")],
    forms(table_form, "units by node, as in {B: 4, C: {units: 2, kw: 350}}, or a file"),
]
