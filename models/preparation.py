"""What is worked out once for a job, and goes with the scenario to each of its replications."""

from dataclasses import replace

from roadwatt.models.roads.spacing.gap_list import Survey, survey
from roadwatt.models.roads.spacing.gaps import RegulatedRoads
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.routing import UNSETTLED, assign_traffic


def prepare(scenario: Scenario) -> Scenario:
    """With its `assignment` and its `coverage`. Prepare it again after a change of its stations, traffic or clock."""
    assignment = assign_traffic(scenario) if scenario.traffic else None
    if assignment and not assignment.converged:
        scenario = scenario.with_warnings([UNSETTLED])
    if assignment and scenario.visits:
        scenario = replace(scenario, visits=replace(scenario.visits, chosen=assignment.chosen))
    return replace(scenario, assignment=assignment, coverage=coverage_of(scenario) if scenario.rules else None)


def coverage_of(scenario: Scenario) -> Survey:
    assert scenario.roads
    assert scenario.rules
    return survey(RegulatedRoads(scenario.roads, scenario.rules), scenario.stations, scenario.planner.candidates)
