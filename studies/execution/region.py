"""What every job stores of a scenario's roads: their traffic, `rules` and counts, and what a plan builds there."""

from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Columns, Floats
from roadwatt.models.preparation import coverage_of
from roadwatt.models.queues.days.timing import Timetable
from roadwatt.models.roads.distances import link_trips
from roadwatt.models.roads.spacing.gap_list import Survey, survey
from roadwatt.models.scenario import Scenario
from roadwatt.outputs.store.folder import Folder
from roadwatt.outputs.store.region_files import counts_json, coverage_json, gap_rows


def store_region(folder: Folder, scenario: Scenario) -> None:
    """For a scenario whose layout is settled."""
    if scenario.rules and not folder.stored("coverage.json"):
        found = coverage_of(scenario)
        before = None
        if scenario.planner.existing and scenario.layout != scenario.planner.existing:
            existing = {
                node: scenario.charging.station(units, scenario.planner.existing_equipment.get(node))
                for node, units in scenario.planner.existing.items()
            }
            before = survey(found.coverage.roads, existing)
        rules = scenario.rules.stricter()
        stricter = None if rules == scenario.rules else coverage_of(replace(scenario, rules=rules))
        folder.write_text("coverage.json", coverage_json(found, before, stricter))
    if scenario.traffic and scenario.traffic.demand.counts and not folder.stored("counts.json"):
        folder.write_text("counts.json", counts_json(scenario.traffic.demand.counts))


def road_traffic(scenario: Scenario) -> Floats | None:
    """The trips a day on each link, leaving out detours to stations."""
    traffic = scenario.traffic
    if not (traffic and len(traffic.demand.origin)):
        return None
    nodes = np.array([traffic.roads.index[name] for name in traffic.nodes])
    demand = traffic.demand
    return link_trips(
        traffic.roads, nodes[demand.origin], nodes[demand.destination], demand.trips_per_day(scenario.clock)
    )


def builds_of(scenario: Scenario) -> dict[str, tuple[float, float]]:
    """For each station to which a plan adds units: the added kW, and the capital."""
    settings = scenario.planner
    return {
        name: (
            station.total_kw - settings.standing(name, scenario.charging).total_kw,
            round(sum(settings.capital_of({name: station}, scenario.charging)) / settings.costs.per_day(1.0), 2),
        )
        for name, station in scenario.stations.items()
        if scenario.plan and station.units > settings.existing.get(name, 0)
    }


def coverage_tables(found: Survey) -> tuple[Columns, dict[str, float]]:
    """The rows of `gaps`, and the columns that `summary` gains."""
    summary = {"covered_share": found.coverage.covered_share, "gap_km": float(found.coverage.gap_km.sum())}
    return gap_rows(found.gaps), summary


def moved_sessions(scenario: Scenario) -> dict[str, tuple[float, float]]:
    """In a prepared, fitted scenario: a station's expected sessions a day in the fit and now, where those differ."""
    if not (scenario.fitted and scenario.fitted.sessions_per_day and scenario.traffic and scenario.assignment):
        return {}
    then = scenario.fitted.sessions_per_day
    timetable = Timetable(scenario.traffic, scenario.clock, scenario.visits)
    days = timetable.days(scenario.assignment.routes, scenario.stations, scenario.assignment.chosen)
    now = {name: day.sessions for name, day in zip(scenario.stations, days, strict=True)}
    both = {name: (round(then.get(name, 0), 1), round(now.get(name, 0), 1)) for name in {**then, **now}}
    if all(abs(new - old) <= 3 + 0.02 * old for old, new in both.values()):
        return {}  # No more than the fit's own tolerance.
    return {name: (old, new) for name, (old, new) in both.items() if abs(new - old) > 1 + 0.02 * old}
