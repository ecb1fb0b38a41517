"""From what a user gives to a `Scenario`, or to a list of every mistake in it."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.clock import Clock
from roadwatt.models.errors import InputError
from roadwatt.models.memory import without_collection
from roadwatt.models.plan_inputs import with_plan_changes
from roadwatt.models.roads.network import Roads
from roadwatt.models.scenario import Scenario, Source
from roadwatt.models.traffic.demand import Demand
from roadwatt.models.traffic.drivers import Impatience
from roadwatt.models.traffic.routing import mixture_of
from roadwatt.models.traffic.vehicle_classes import with_classes
from roadwatt.scenarios.default_sets import describe_defaults, remark_on_defaults, with_defaults
from roadwatt.scenarios.document import Document, open_document
from roadwatt.scenarios.dotted_keys import with_values
from roadwatt.scenarios.formats.logs.sessions import SessionLog
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.scenario import ScenarioKeys, TimeKeys
from roadwatt.scenarios.schema.validation import as_json, validate
from roadwatt.scenarios.sections.charging.calibration import read_measured, with_calibration
from roadwatt.scenarios.sections.charging.charging import build_charging
from roadwatt.scenarios.sections.charging.logs import completed_by_log
from roadwatt.scenarios.sections.charging.placement import with_spur_buses, with_stations
from roadwatt.scenarios.sections.charging.rates import has_local
from roadwatt.scenarios.sections.charging.stations import GivenStations, read_stations
from roadwatt.scenarios.sections.charging.visits import build_visits, grown
from roadwatt.scenarios.sections.energy import build_market, build_microgrids, build_policy
from roadwatt.scenarios.sections.grid import build_grid
from roadwatt.scenarios.sections.outages import build_outage
from roadwatt.scenarios.sections.planner import build_planner, build_rollout
from roadwatt.scenarios.sections.region.candidates import GivenCandidates, read_candidates
from roadwatt.scenarios.sections.region.roads import build_roads
from roadwatt.scenarios.sections.region.rules import build_rules
from roadwatt.scenarios.sections.sizing import build_finance, build_sizing, with_panels
from roadwatt.scenarios.sections.time import build_clock
from roadwatt.scenarios.sections.traffic.demand import build_demand
from roadwatt.scenarios.sections.traffic.traffic import build_traffic, check_planned_routing
from roadwatt.scenarios.sections.traffic.vehicles import build_vehicles, build_weather
from roadwatt.scenarios.sections.uncertain import build_uncertain, checked_extremes

_NODE = "a node of the roads"


@dataclass(frozen=True, eq=False)
class Origin:
    """The content of `Source.given`."""

    document: Document
    demand: Demand | None
    """Kept here too, because `check` takes demand without roads."""
    figures: Mapping[str, Any]
    """For `check --json`."""
    from_defaults: Sequence[str] = ()
    """For `check`."""


@without_collection()
def load(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario, set: Mapping[str, Any] | None = None
) -> Scenario:
    """Read and check a scenario: a YAML or JSON file, an example's name, a dict, or a `Scenario` to vary.

    `set` maps dotted keys such as `outages.0.minutes` to new values; None removes a key.
    Raises `InputError` with every mistake that was found.
    """
    if set is not None and not isinstance(set, Mapping):
        raise InputError("`set` maps dotted keys to values, as in set={'time.days': 7}.")
    if isinstance(scenario, Scenario):
        if not set:
            return scenario
        document = document_of(scenario)
    else:
        document = open_document(scenario)
    stated, reading = read_document(document, set or {})
    return with_plan_changes(_with_futures_checked(stated, reading))


def document_of(scenario: Scenario) -> Document:
    if not isinstance(scenario.source.given, Origin):
        raise InputError("Values can only be set on a scenario that `roadwatt.load` made.")
    return scenario.source.given.document


@without_collection()
def read_document(
    document: Document, values: Mapping[str, Any], earlier: Reading | None = None
) -> tuple[Scenario, Reading]:
    """With `earlier`, the scenario is a future of the one that was read then, and is itself certain."""
    if earlier:
        document = replace(document, data=document.data | {"uncertain": None})
    document, problems = with_values(document, values)
    data, defaults = with_defaults(document.data)
    keys, failed, mistakes = validate(replace(document, data=data))
    reading = Reading(document, earlier)
    reading.defaults = defaults
    reading.problems += problems + mistakes
    keys, log = completed_by_log(reading, keys, failed)
    built, demand = _build(reading, keys, failed, log)
    remark_on_defaults(reading, keys, built)
    source = Source(
        settings={name: as_json(value) for name, value in keys} | {"name": built.name},
        hashes=dict(sorted(reading.hashes.items())),
        paths=frozenset({*reading.paths, *document.paths}),
        stated=document.stated_keys(),
        notes=tuple(dict.fromkeys(reading.remarks.notes)),
        warnings=tuple(dict.fromkeys(reading.remarks.guesses + reading.remarks.warnings)),
        given=Origin(document, demand, reading.figures, describe_defaults(keys.defaults, defaults)),
    )
    return replace(built, source=source), reading


def _with_futures_checked(stated: Scenario, reading: Reading) -> Scenario:
    """With the files that only some futures read among its inputs."""
    if not stated.uncertain:
        return stated

    def read(values: Mapping[str, Any]) -> Scenario:
        future = read_document(reading.document, values, reading)[0]
        if future.traffic and future.layout is None and not (stated.traffic and stated.layout is None):
            raise InputError("the future has no `stations`, and a plan is made only for what the scenario states.")
        return future

    source = stated.source
    for future in checked_extremes(reading, stated.uncertain, read):
        source = replace(source, hashes=future.source.hashes | source.hashes, paths=future.source.paths | source.paths)
    return replace(stated, source=source)


def _build(
    reading: Reading, keys: ScenarioKeys, failed: Collection[str], log: SessionLog | None
) -> tuple[Scenario, Demand | None]:
    """Each section is built even if another failed, but is not checked against one that did."""
    attempt = reading.attempt
    reuse = reading.reuse
    given = {name for name, value in reading.document.data.items() if value is not None}
    clock = _clock(reading, keys, failed)
    roads, candidates, existing, stations = _roads_and_stations(reading, keys, failed, given)
    rules = attempt(build_rules, reading, keys.rules) if keys.rules else None
    has_cars = bool(given & {"demand", "visits"})
    vehicles = reuse(build_vehicles, keys.vehicles)
    demand = None
    if keys.demand and (roads or "roads" not in given):
        types = [vehicle.name for vehicle in vehicles] if vehicles and "vehicles" not in failed else None
        demand = reuse(build_demand, keys.demand, roads, clock, types, keys.growth)
    if "demand" in given and "roads" not in given and given & {"stations", "grid", "microgrids", "market"}:
        reading.refuse(("demand",), "trips need `roads` to drive on.")
    weather = reuse(build_weather, keys.weather, clock) if keys.weather else None
    visits = None
    nodes = roads.index if roads else None
    visit_keys = grown(keys.visits, keys.growth)
    if visit_keys is not None and (stations or "stations" not in given):
        hosts = stations or (
            existing if keys.demand or has_local(visit_keys) else None
        )  # A plan keeps the stations that exist.
        usual_kw = keys.charging.kw if keys.charging.model in ("power", "curve") else math.inf
        powers = hosts.strongest_kw(usual_kw) if hosts else {}
        visits = reuse(build_visits, visit_keys, clock, powers, keys.charging.to_soc, vehicles or (), log, nodes)

    sites: Collection[str] | None
    sites, what = (stations.layout, "a station") if stations else (nodes, _NODE)
    microgrids = None
    if keys.microgrids:
        # A site's own settings may be for a node that the plan passed over, or that has 0 units for now.
        names = (stations.mentions.names, what) if stations and not stations.plan else (nodes, _NODE)
        microgrids = reuse(build_microgrids, keys.microgrids, clock, has_cars, *names)
    if microgrids and not has_cars:
        sites = microgrids.sites
        what = "a site of the microgrids"
    places: tuple[Collection[str] | None, str] = (nodes, _NODE) if has_cars or not microgrids else (sites, what)
    if visits and stations and not roads:
        places = (stations.mentions.names, what)
    grid = reuse(build_grid, keys.grid, clock, *places) if keys.grid else None
    if grid and roads:
        grid = replace(grid, buses=with_spur_buses(roads, grid.buses))
    charging = attempt(build_charging, reading, keys.charging) or Charging()
    planner = attempt(
        build_planner, reading, keys.planner, charging, roads, grid.buses if grid else (), existing, candidates, rules
    )
    rollout = attempt(build_rollout, reading, keys.rollout, keys.planner) if keys.rollout else None
    outages = [
        attempt(build_outage, reading, ("outages", str(position)), rule, clock, grid, sites, what)
        for position, rule in enumerate(keys.outages)
    ]
    market = reuse(build_market, keys.market, clock) if keys.market else None
    sizing = reuse(build_sizing, keys.sizing, clock)
    if microgrids and sizing:
        microgrids = attempt(with_panels, reading, microgrids, sizing)
    policy = attempt(build_policy, reading, keys.policy)
    uncertain = attempt(build_uncertain, reading, keys.uncertain or {})
    if reading.problems or not (planner and policy and sizing and vehicles):
        raise _all_mistakes(reading)
    scenario = Scenario(
        name=keys.name or PurePath(reading.document.name).stem or "scenario",
        seed=keys.seed,
        clock=clock,
        roads=roads,
        rules=rules,
        charging=charging,
        impatience=Impatience(keys.drivers.max_line, keys.patience_min),
        visits=visits,
        layout=stations.layout if stations else None,
        equipment=stations.equipment if stations else {},
        plan=stations.plan if stations else None,
        planner=planner,
        rollout=rollout,
        grid=grid,
        microgrids=microgrids,
        market=market,
        outages=tuple(rule for rule in outages if rule),
        policy=policy,
        sizing=sizing,
        finance=build_finance(keys.finance, planner.costs.life_years),
        currency=keys.currency or "",
        uncertain=uncertain or {},
    )
    widest = max(len(scenario.sites), len(grid.feeder.buses) if grid else 0)
    limits.within(
        widest * clock.max_slots, limits.SLOT_CELLS, "buses or sites times slots", reading.document.place(("time",))
    )
    if visits and "offline" in (charging.sharing, *(own.sharing for own in scenario.equipment.values())):
        what = "visits are expected under sharing: offline"
        place = reading.document.place(("visits",))
        limits.within(visits.expected(clock), limits.FORESEEN_VISITS, what, place, "Shorten the horizon.")
    scenario = attempt(with_calibration, reading, keys, scenario) or scenario
    if roads and (demand or (visits and visits.local)):
        traffic = with_classes(build_traffic(reading, keys, scenario, roads, demand, vehicles), weather, clock)
        scenario = replace(scenario, traffic=traffic)
        # In a future, drivers whom the plan does not fit find their own way.
        if stations and "planned" in mixture_of(scenario) and not (reading.earlier and stations.plan):
            check_planned_routing(reading, traffic, stations.plan)
    if keys.measured:
        scenario = replace(scenario, measured=attempt(read_measured, reading, keys, scenario))
    if reading.problems:
        raise _all_mistakes(reading)
    return scenario, demand


def _roads_and_stations(
    reading: Reading,
    keys: ScenarioKeys,
    failed: Collection[str],
    given: Collection[str],
) -> tuple[Roads | None, GivenCandidates | None, GivenStations | None, GivenStations | None]:
    """The roads, the candidates, `planner.existing` and `stations`. Each may add nodes that the next can name."""
    roads = candidates = stations = None
    if keys.roads and "places" not in failed:
        needs_weights = bool(keys.demand and keys.demand.gravity)
        roads = reading.reuse(build_roads, keys.roads, needs_weights, keys.places, keys.rules)
    if keys.places and "roads" not in given:
        reading.refuse(("places",), "these need `roads`.")
    if keys.planner.candidates is not None:
        candidates = reading.reuse(read_candidates, keys.planner.candidates, roads)
        roads = candidates.roads if candidates else roads
    kw = keys.charging.kw
    placements = list(candidates.placements if candidates else ())
    existing = reading.reuse(
        read_stations,
        ("planner", "existing"),
        keys.planner.existing,
        roads,
        kw,
        [own.station for own in placements],
    )
    if existing:
        roads = existing.roads
        placements = [*existing.placements, *placements]
    if keys.stations is not None:
        stations = reading.reuse(
            read_stations, ("stations",), keys.stations, roads, kw, [own.station for own in placements]
        )
    if stations:
        roads = stations.roads
        placements += stations.placements
    if roads and placements:
        roads = reading.reuse(with_stations, roads, placements) or roads
        existing, stations = (own and own.in_order_of(roads) for own in (existing, stations))
    return roads, candidates, existing, stations


def _all_mistakes(reading: Reading) -> InputError:
    return InputError(*dict.fromkeys(reading.problems + reading.remarks.guesses))


def _clock(reading: Reading, keys: ScenarioKeys, failed: Collection[str]) -> Clock:
    clock = None if "time" in failed else reading.reuse(build_clock, keys.time)
    reading.clock_is_sound = clock is not None
    return clock or build_clock(reading, TimeKeys())
