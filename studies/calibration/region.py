"""Fits a region: the level of its long trips, the appeal of its stations, and its local demand."""

from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.calibration.measured import Measured
from roadwatt.models.calibration.pivot import Pivot, balanced
from roadwatt.models.calibration.regression import Regression, level_of_long_trips, regression, with_own_terms
from roadwatt.models.calibration.traits import Traits
from roadwatt.models.charging.appeal import appeal_min
from roadwatt.models.charging.station import Equipment
from roadwatt.models.progress import Progress
from roadwatt.models.queues.days.timing import Timetable
from roadwatt.models.queues.days.wait_model import WaitModel
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.choice.equilibrium import Equilibrium, UserEquilibrium
from roadwatt.models.traffic.choice.local import local_options
from roadwatt.models.traffic.choice.logit import Logit
from roadwatt.models.traffic.routing import station_nodes
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.studies.calibration.local_demand import LOCAL, LocalShape, local_shape

_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class RegionFit:
    scenario: Scenario
    """With all that was fitted."""
    long_scale: float
    pivot: Pivot
    shape: LocalShape
    per_day: Floats
    long_per_day: Floats
    """What the equilibrium gives each station: in all, and from long trips."""


def estimates(scenario: Scenario, measured: Measured) -> tuple[Traits, Regression, UserEquilibrium | None]:
    """The regression on all that was measured, and the choices of long trips on which it rests."""
    plain = _settled(scenario) if scenario.traffic else None
    stops = _stops(scenario, plain, np.zeros(len(measured.days))) if plain else np.zeros(len(measured.days))
    traits = Traits(scenario, stops)
    return traits, regression(traits, measured, measured.days > 0), plain


def fit_region(
    traits: Traits, measured: Measured, found: Regression, plain: UserEquilibrium, progress: Progress
) -> RegionFit:
    """Waits and the listed itineraries follow from the fit, so it is made several times."""
    given = traits.scenario
    traffic = given.traffic
    assert traffic
    scale_min = traffic.drivers.scale_min
    wanted = with_own_terms(found.per_day, measured)
    charging = replace(given.charging, appeal_rule=found.rule)
    rule_min = appeal_min(replace(given, charging=charging).stations.values(), scale_min)
    # Appeal is to move stops, and not to make trips stop more often.
    bother_min = round(max(traffic.drivers.stop_min - float(np.average(rule_min, weights=wanted)), 0), 2)
    stops = _stops(given, plain, rule_min + bother_min - traffic.drivers.stop_min)
    level = 1.0 if traffic.demand.listed else float(f"{level_of_long_trips(traits, measured, stops):.4g}")
    traffic = _changed(
        traffic,
        demand=replace(traffic.demand, flow_per_hour=traffic.demand.flow_per_hour * level),
        drivers=replace(traffic.drivers, stop_min=bother_min),
    )
    scenario = replace(given, charging=charging, traffic=traffic)
    free = np.array([given.equipment.get(name, Equipment()).appeal is None for name in given.stations])
    pivot = Pivot(np.zeros(len(wanted)), np.maximum(wanted - level * stops, 0.1 * wanted))
    settled = replace(plain, per_day=plain.per_day * level)
    for number in range(_ROUNDS):
        progress("Balancing the stations' appeal", number, _ROUNDS)
        long = Timetable(traffic, given.clock).pooled(settled.routes)
        shape = local_shape(scenario, measured, long, wanted)
        scenario = _with_fit(scenario, given, pivot, shape)
        assert scenario.traffic
        stations = [replace(station, appeal=1.0) for station in scenario.stations.values()]
        local = local_options(scenario.traffic, given.clock, scenario.visits, station_nodes(scenario), stations)
        trips = Logit(settled.options, settled.per_day, len(wanted), scale_min)
        pivot = balanced(pivot, wanted, trips, local, settled.wait_min + rule_min, scale_min, free)
        scenario = _with_fit(scenario, given, pivot, shape)
        settled = _settled(scenario)
    long_per_day = _stops(scenario, settled, appeal_min(scenario.stations.values(), scale_min))
    return RegionFit(scenario, level, pivot, shape, long_per_day + 24 * settled.chosen[LOCAL].factors, long_per_day)


def _with_fit(scenario: Scenario, given: Scenario, pivot: Pivot, shape: LocalShape) -> Scenario:
    assert scenario.traffic
    equipment = {name: given.equipment.get(name, Equipment()) for name in given.stations}
    equipment = {
        name: replace(own, appeal=own.appeal or appeal)
        for (name, own), appeal in zip(equipment.items(), np.exp(pivot.log_appeal).tolist(), strict=True)
    }
    charging = replace(scenario.charging, overhead_min=shape.overhead_min)
    traffic = _changed(scenario.traffic, charging=charging)
    visits = shape.visits(scenario, pivot.local_per_day)
    return replace(scenario, equipment=equipment, charging=charging, traffic=traffic, visits=visits)


def _changed(traffic: Traffic, **changes: object) -> Traffic:
    changed = replace(traffic, **changes)  # type: ignore[arg-type]
    vars(changed)["distances"] = traffic.distances  # Hands on the cached property, which is slow on a large network.
    return changed


def _settled(scenario: Scenario) -> UserEquilibrium:
    assert scenario.traffic
    return Equilibrium(scenario.traffic, scenario.clock, scenario.visits).settle(scenario.stations, WaitModel())


def _stops(scenario: Scenario, settled: UserEquilibrium, felt_min: Floats) -> Floats:
    """Of long trips, a day at each station, if a stop there felt so much longer."""
    assert scenario.traffic
    trips = Logit(settled.options, settled.per_day, len(felt_min), scenario.traffic.drivers.scale_min)
    return trips.sessions(trips.shares(settled.wait_min + felt_min))
