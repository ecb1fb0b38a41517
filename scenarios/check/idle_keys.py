"""Warnings of keys that a scenario states and that cannot change the results of a job.

Each function below yields reasons: patterns of dotted keys, and the end of the sentence "... has no effect".
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase, translate
from glob import escape
from itertools import accumulate
from typing import Any

from roadwatt.models.charging.station import PLAIN_RULES, Equipment, Station
from roadwatt.models.plan import Candidate
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.drivers import PRICE_MINDED, Routing
from roadwatt.models.traffic.routing import mixture_of
from roadwatt.scenarios.formats.text import listed

Reason = tuple[Sequence[str], str]

DRAWING_JOBS = ("run", "compare", "sensitivity")
_ENERGY = ["microgrids", "market", "policy", "sizing", "finance"]
_SEARCH = ["method", "max_units", "max_detour", "time_limit_s", "gap", "grid_confidence", "budget"]
_OF_A_BATTERY = "start_level charge_kw discharge_kw charge_efficiency discharge_efficiency wear_per_kwh"


def idle_keys(scenario: Scenario, job: str) -> dict[str, str]:
    """Each such key with the first reason that applies. A section stands for its keys."""
    plans = job in ("plan", "rollout") or (
        job != "coverage" and scenario.traffic is not None and scenario.layout is None
    )
    reasons = [
        *_under_job(job, plans),
        *_without_files(scenario.source.settings),
        *_without_cars(scenario, job),
        *_of_the_planner(scenario, job, plans),
        *_of_charging(scenario, plans),
        *_of_drivers(scenario),
        *_of_energy(scenario, job),
        *_of_money(scenario, job),
    ]
    found: dict[str, str] = {}
    for patterns, why in reasons:
        matches = re.compile("|".join(map(translate, patterns)) or "$^").match
        for key in sorted(filter(matches, scenario.source.stated)):
            if not any(section in found for section in accumulate(key.split("."), "{}.{}".format)):
                found[key] = why
    return found


def idle_key_warnings(idle: Mapping[str, str]) -> list[str]:
    """A sentence for each reason."""
    keys_by_reason = defaultdict(list)
    for key, why in idle.items():
        keys_by_reason[why].append(key)
    return [
        f"{listed(keys, 30)} {'has' if len(keys) == 1 else 'have'} no effect {why}"
        for why, keys in keys_by_reason.items()
    ]


def _at_stations(*names: str) -> list[str]:
    """The patterns of a station's key: its default under `charging`, and each station's own."""
    return [f"{place}.{name}" for name in names for place in ("charging", "stations.*", "planner.existing.*")]


def _under(section: str, names: str | Sequence[str]) -> list[str]:
    return [f"{section}.{name}" for name in (names.split() if isinstance(names, str) else names)]


def _of_vehicles(names: str) -> list[str]:
    return [*_under("vehicles", names), *_under("vehicles.*", names)]


def _under_job(job: str, plans: bool) -> Iterator[Reason]:
    if job not in DRAWING_JOBS:
        yield ["uncertain"], f"on {job}, which takes the values that the scenario states. `roadwatt run` draws them."
    if job != "calibrate":
        yield ["measured"], "until `roadwatt calibrate` fits the scenario to it."
    if job == "rollout":
        yield ["planner.budget"], "on a rollout, which has rollout.budget."
        yield ["stations"], "on a rollout, which starts afresh. List stations that are built under planner.existing."
    else:
        yield ["rollout"], "here: only `roadwatt rollout` plans in stages."
    yield ["stations.grow", "stations.*.grow"], "under `stations`, only under planner.existing."
    if job == "coverage":
        yield (
            [
                *["growth", "appeal", *_at_stations("appeal")],
                *["seed", "currency", "time", "demand", "visits", "vehicles", "weather", "routing", "drivers"],
                *["patience_min", "grid", "outages", "charging.when_short", "charging.max_idle_min", *_ENERGY],
                *_under("roads", "speed_kmh own_speeds speed_unit time_unit travel_time_cv route"),
                "places.zone_km",
                *_under("planner", [*_SEARCH, "max_wait_min", "unit_types", "costs"]),
                *_at_stations("model", "minutes", "to_soc", "sharing", "overhead_min", "efficiency"),
                *_at_stations("uptime", "repair_hours", "price_per_kwh"),
            ],
            "on coverage, which looks only at roads, rules and the stations' power. `roadwatt run` simulates the rest.",
        )
    if job == "plan":
        yield ["stations"], "on a plan, which starts afresh. List stations that are built under planner.existing."
        yield (
            [
                *["seed", "patience_min", "drivers.max_line", "charging.when_short", "outages", *_ENERGY],
                *["grid.protect", "time.warm_up_hours"],
            ],
            "on a plan, only on its simulation by `roadwatt run`.",
        )
    if job == "validate":
        unplanned = (
            [] if plans else ["grid", "rules", "planner.costs", "planner.max_wait_min", *_at_stations("efficiency")]
        )
        yield (
            ["currency", "time.warm_up_hours", "outages", *_ENERGY, "grid.protect", "charging.when_short", *unplanned],
            "on validate, which studies only the queues, as the formulas see them.",
        )


def _without_files(settings: Mapping[str, Any]) -> Iterator[Reason]:
    files = settings.get("stations"), settings.get("planner", {}).get("existing")
    if not any(isinstance(given, dict) and given.get("sides") for given in files):
        yield ["roads.drive_on"], "without `sides: true` for a file of stations."
    for section in ("roads", "demand", "visits", "appeal"):
        given = settings.get(section)
        if not isinstance(given, dict) or "file" in given:
            continue
        if all(isinstance(given.get(name, []), list) for name in ("edges", "flows", "trips")):
            names = "sheet encoding delimiter decimal columns own_speeds speed_unit time_unit timezone date_order"
            names += " swap_day_month"
            yield _under(section, names), f"on {section} written out in the scenario, only on a file."


def _without_cars(scenario: Scenario, job: str) -> Iterator[Reason]:
    if job == "coverage":
        return
    if not scenario.has_cars:
        yield (
            [
                "vehicles",
                "charging",
                "stations",
                "planner",
                "time.warm_up_hours",
                "growth",
                "appeal",
                "patience_min",
                "drivers",
            ],
            "without cars. Add roads and demand, or visits.",
        )
    if not scenario.traffic:
        yield (
            [
                *["routing", "weather", "planner.costs.detour_per_km"],
                *_under("drivers", "scale_min value_per_hour stop_min last_charge soc_margin"),
                *_of_vehicles("soc_origin soc_destination soc_reserve range_by_speed"),
                *_under("roads", "speed_kmh own_speeds travel_time_cv"),
            ],
            "without trips on roads. Add roads and demand.",
        )
    elif scenario.traffic.demand.listed is not None:
        yield _under("demand", "arrivals"), "on listed trips, which leave at their own times."
    if not scenario.roads:
        yield [*_at_stations("at", "towards", "access_km"), "stations.access", "stations.sides"], "without roads."
    if job == "plan" and not scenario.grid:
        yield _at_stations("efficiency"), "on a plan without a grid, only on the energy that a run buys."
    if not scenario.grid:
        yield (
            ["planner.grid_confidence", *_under("planner.costs", "loss_per_kwh voltage_per_pu_hour")],
            "without a grid. Add, say, grid: ieee33, with the bus of each node.",
        )


def _of_the_planner(scenario: Scenario, job: str, plans: bool) -> Iterator[Reason]:
    planner = scenario.planner
    if not plans and "stations" in scenario.source.stated:
        # These say what stands already, what may close a gap and what units cost, so they count without a search.
        idle = [*_SEARCH, *([] if scenario.rules else ["candidates.*.max_units"])]
        idle += [] if scenario.rules else ["candidates.*.max_kw", "existing.grow", "existing.*.grow"]
        priced = any(replace(own, max_units=None, max_kw=None) != Candidate() for own in planner.candidates.values())
        idle += [] if priced or scenario.rules else ["candidates"]
        powers = {group.kw for station in scenario.stations.values() for group in station.groups}
        idle += [] if any(kind.kw in powers for kind in planner.unit_types) else ["unit_types"]
        idle += ["existing"] if job in ("coverage", "validate") else []
        yield (
            _under("planner", idle),
            "beside `stations`, which gives the layout. Remove `stations` to have it planned.",
        )
    if plans and "planned" not in _routings(scenario):
        yield ["planner.max_detour"], "on drivers who choose for themselves; it binds only under routing: planned."
    if plans and planner.unit_types and not planner.existing:
        yield ["planner.costs.unit", "charging.kw"], "beside planner.unit_types, which give each unit's power and cost."


def _of_charging(scenario: Scenario, plans: bool) -> Iterator[Reason]:
    charging = scenario.charging
    stations = list(scenario.stations.values())
    if plans:
        stations = [charging.station(1, own) for own in (None, *scenario.planner.existing_equipment.values())]
    if charging.model in ("fixed", "exponential"):
        # Rules look at the units' power whatever the model.
        powers = [] if scenario.rules else [*_at_stations("kw"), "planner.unit_types"]
        yield (
            [*powers, *_of_vehicles("max_kw curve"), "visits.sessions.*.max_kw", "visits.*.max_kw"],
            f"on charging times under charging.model: {charging.model}, which takes {charging.minutes:g} min at any "
            "power. Set charging.model to curve or power.",
        )
        if scenario.visits and not (scenario.traffic or scenario.visits.log):
            yield ["vehicles", "charging.to_soc"], f"on visits at a rate under charging.model: {charging.model}."
    else:
        yield ["charging.minutes"], f"under charging.model: {charging.model}. Set that to fixed or exponential."
    if not (scenario.rules and scenario.rules.stricter().plug):
        yield _at_stations("without_ccs"), "without rules.plug."
    if not any(own.without_ccs for own in _all_equipment(scenario)):
        yield ["rules.plug"], "since no unit is known to lack the plug. Give stations a `without_ccs`."
    if charging.model == "power":
        yield _of_vehicles("curve"), "under charging.model: power. Set that to curve."
    yield from _of_sharing(scenario, stations)
    if all(station.uptime == 1 for station in stations):
        yield _at_stations("repair_hours"), "while uptime is 1. Set charging.uptime, say to 0.95."
    if not plans and stations:
        equipment = [scenario.equipment.get(node) for node in scenario.stations]
        names = "site_kw sharing overhead_min efficiency uptime repair_hours price_per_kwh"
        own = [name for name in names.split() if all(getattr(each, name, None) is not None for each in equipment)]
        powered = [sum(group.count for group in each.groups) if each else 0 for each in equipment]
        own += ["kw"] if powered == [station.units for station in stations] and not _from_registry(scenario) else []
        yield _under("charging", own), "since every station states its own."


def _of_sharing(scenario: Scenario, stations: Sequence[Station]) -> Iterator[Reason]:
    grids = scenario.microgrids
    limited = grids and any(site.grid_kw < math.inf for site in (grids.default, *grids.sites.values()))
    may_be_short = limited or scenario.outages or (scenario.grid and scenario.grid.protect)
    if not may_be_short:
        yield ["charging.when_short"], "without a ceiling on the supply: grid_kw, outages or grid.protect."
    elif all(own.site_kw < math.inf or own.sharing not in PLAIN_RULES for own in stations):
        yield ["charging.when_short"], "beside site_kw or a rule for sharing, under which cars always share."
    if all(math.isinf(own.site_kw) and not own.minds_prices for own in stations):
        pauses = scenario.charging.when_short == "pause" and all(own.sharing in PLAIN_RULES for own in stations)
        if pauses or not may_be_short:
            yield _at_stations("sharing"), "without site_kw, as there is no power to share."
    if not (scenario.visits and scenario.visits.stay_at()):
        yield ["charging.max_idle_min"], "unless cars stay. Set visits.stay to logged, or give a rate its stay_min."


def _from_registry(scenario: Scenario) -> bool:
    """Chargers of unknown power were given `charging.kw` when the file was read."""
    return "registry" in getattr(scenario.source.given, "figures", {})


def _routings(scenario: Scenario) -> list[Routing]:
    return list(mixture_of(scenario)) if scenario.traffic else []


def _of_drivers(scenario: Scenario) -> Iterator[Reason]:
    has_local = bool(scenario.visits and scenario.visits.local)
    if not (has_local or set(PRICE_MINDED) & set(_routings(scenario))):
        yield ["appeal", *_at_stations("appeal")], "unless drivers choose. Set routing: choice, or a `reach_km`."
    if has_local and "demand" not in scenario.source.stated:
        yield ["routing", "weather", *_under("drivers", "stop_min last_charge")], "without `demand`."
    if scenario.layout is not None and "choice" not in _routings(scenario) and not has_local:
        yield ["drivers.scale_min"], "unless drivers choose by habit. Set routing: choice."
        if "queue-aware" not in _routings(scenario):
            yield (
                _under("drivers", "value_per_hour stop_min"),
                "unless drivers choose. Set routing to choice or queue-aware.",
            )
    if scenario.traffic and scenario.traffic.drivers.last_charge != "needed":
        yield ["drivers.soc_margin"], "unless drivers.last_charge is needed."
    if not _has_price(scenario):
        yield ["drivers.value_per_hour"], "without prices. Set charging.price_per_kwh, or a station's own."
    if scenario.layout is not None and len(scenario.layout) < 2 and not scenario.visits:
        yield ["patience_min", "drivers.max_line"], "with one station, as there is no other to try."


def _has_price(scenario: Scenario) -> bool:
    return {scenario.charging.price_per_kwh, *(own.price_per_kwh for own in _all_equipment(scenario))} != {None}


def _all_equipment(scenario: Scenario) -> list[Equipment]:
    return [*scenario.equipment.values(), *scenario.planner.existing_equipment.values()]


def _of_energy(scenario: Scenario, job: str) -> Iterator[Reason]:
    microgrids = scenario.microgrids
    if not scenario.market:
        yield ["policy"], "without a market and a battery. Add, say, market: {price: 0.1}, and microgrids."
    elif not (scenario.has_cars or scenario.sites):
        yield ["market", "policy"], "without a site that buys energy. Add stations or microgrids."
    if scenario.grid and not (scenario.has_cars or scenario.sites):
        yield ["grid.protect"], "without stations or microgrids to hold back."
    if microgrids is None:
        yield _under("market", "alpha price_min price_max lost_load"), "without microgrids."
    sites = {}
    if microgrids:
        # Before there is a plan, any node may get a station with the default microgrid.
        names = scenario.sites or ("", *microgrids.sites)
        sites = {name: microgrids.sites.get(name, microgrids.default) for name in names}
    if len(scenario.sites) == 1:
        yield ["microgrids.link_kw", "microgrids.sites.*.link_kw"], "with one site, as there is none to link to."
    if job == "size" and scenario.sizing.battery_per_kwh:
        yield (
            [
                key
                for place in ("microgrids", "microgrids.sites.*")
                for key in _under(place, "battery_kwh charge_kw discharge_kw")
            ],
            "on size, which chooses the batteries afresh.",
        )
        return
    without = [f"microgrids.sites.{escape(name)}" for name, site in sites.items() if not site.battery_kwh]
    if len(without) == len(sites):
        without.append("microgrids")
        # Policies that leave the links unused differ from the others even without batteries.
        name = scenario.policy.name
        if name != "no-storage" and (len(sites) < 2 or name not in ("single-online", "lyapunov")):
            yield ["policy"], "without a battery to dispatch. Set microgrids.battery_kwh."
    yield [key for place in without for key in _under(place, _OF_A_BATTERY)], "without a battery. Set battery_kwh."
    if job in ("run", "sensitivity") and scenario.policy.name == "no-storage":
        yield (
            [
                key
                for place in ("microgrids", "microgrids.sites.*")
                for key in _under(place, f"battery_kwh {_OF_A_BATTERY}")
            ],
            "on the energy under policy: no-storage, which leaves the batteries out.",
        )


def _of_money(scenario: Scenario, job: str) -> Iterator[Reason]:
    sizing = scenario.sizing
    if job in ("plan", "validate") and not (scenario.traffic and scenario.traffic.drivers.value_per_hour):
        yield _at_stations("price_per_kwh"), f"on {job} unless drivers heed it. Set drivers.value_per_hour."
    if job != "size":
        yield _under("sizing", "max_battery_kwh max_solar_kw"), "here: only `roadwatt size` chooses sizes."
        if not _has_price(scenario):
            stages = scenario.rollout and job == "rollout"
            finance = _under("finance", "life_years upkeep_share") if stages else ["finance"]
            yield (
                [*finance, *_under("sizing", "battery_per_kwh battery_per_kw battery_fixed solar_per_kw")],
                "here. Use `roadwatt size`, or set charging.price_per_kwh for the business case.",
            )
    has_panels = any(fnmatchcase(key, "microgrids*.solar_kw") for key in scenario.source.stated)
    if not (has_panels or (job == "size" and sizing.solar_per_kw)):
        yield ["sizing.solar"], "without panels. Set microgrids.solar_kw, or sizing.solar_per_kw for `roadwatt size`."
