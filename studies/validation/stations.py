"""The formulas beside the simulation at each station of a user's own scenario."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Columns, one_row
from roadwatt.models.errors import InputError
from roadwatt.models.queues import FluidWaits
from roadwatt.models.queues.impatient import ImpatientWaits, impatient_waits
from roadwatt.models.queues.station import slowed_min, waits_at
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.drivers import Impatience
from roadwatt.studies.validation.expected import ExpectedStation, expected_stations, has_randomness
from roadwatt.studies.validation.rows import (
    FINDING_RISK,
    Row,
    Subject,
    curve_columns,
    figure,
    fluid_remark,
    impatience_rows,
    misses,
    recursion_row,
    study_tables,
)
from roadwatt.studies.validation.sample import Runner, Sample, Trial, curve_minutes, mean_of, quantile_of

_SESSIONS = 1_000_000
_FEWEST_REPLICATIONS = 20
_MOST_REPLICATIONS = 200
_REQUIRED_RISK_SHARE = 0.01
"""Where waits are rare, intervals miss several times as often as they promise; a row that can fail needs margin."""
_FORMULA_ERROR = 0.01
"""Allowed round a required total, for the formula's sums over moments and for arrivals known to the minute."""


def station_study(run: Runner, scenario: Scenario, replications: int | None) -> dict[str, Columns]:
    """The tables `validation`, `curves` and `validation_notes`, for a scenario with cars and a layout."""
    switched_off = [key for key in ("outages", "grid", "microgrids", "market") if getattr(scenario, key)]
    warmed_up = scenario.clock.warm_up_min > 0
    cold = replace(scenario.clock, warm_up_min=0.0)
    scenario = replace(scenario, clock=cold, outages=(), grid=None, microgrids=None, market=None)
    stations = expected_stations(scenario)
    random = has_randomness(scenario)
    if not random:
        replications = 1
    elif replications is None:
        sessions = sum(station.cars.sum() for station in stations) + 10 * scenario.clock.slots * len(stations)
        replications = min(max(int(_SESSIONS / max(sessions, 1)), _FEWEST_REPLICATIONS), _MOST_REPLICATIONS)
    observed = run([Trial(scenario, number) for number in range(replications)])
    risk = FINDING_RISK / max(len(stations), 1)
    loses_drivers = scenario.impatience and not scenario.traffic
    rows = []
    curves = []
    notes = []
    for number, station in enumerate(stations):
        samples = [replication[number] for replication in observed]
        service = station.service
        subject = Subject(scenario.name, station.name, service.units, station.peak_load, service.stay_min, replications)
        if loses_drivers and station.cars.any():
            predicted = _with_impatience(station, scenario.impatience)
            rows += impatience_rows(subject, samples, float(station.cars.sum()), "estimate", predicted, risk)
        else:
            rows += _fluid_rows(subject, station.fluid, samples, risk, random)
            try:
                rows += _random_rows(subject, station, samples, risk, random)
            except InputError as error:
                notes.append(f"Station {station.name} is beyond the random-arrival formula. {error}")
        if not math.isnan(samples[0].recursion_total_min):
            rows.append(recursion_row(subject, samples))
        curves.append(curve_columns(subject, curve_minutes(scenario.clock), samples, station.fluid))
    if switched_off:
        notes.append(
            f"Switched off for this study: {', '.join(switched_off)}. "
            "The formulas know of no blackout or power ceiling, so every unit has full power throughout."
        )
    if loses_drivers:
        notes.append("The formulas for drivers who leave take each hour as steady, and the charges as exponential.")
    if warmed_up:
        notes.append("time.warm_up_hours is switched off for this study: the formulas start from empty stations.")
    if unfinished := sum(sample.unfinished for replication in observed for sample in replication) / replications:
        notes.append(
            f"The run ends with {figure(unfinished)} cars still at stations, on average. "
            "Their simulated waits are cut short, while the formulas count them in full."
        )
    tables = study_tables(rows, curves, [*_findings(rows), *notes])
    if unservable := round(float(np.mean([own[0].trips_unservable for own in observed if own] or [0]))):
        tables["summary"] = {**tables["summary"], **one_row({"trips_unservable": unservable})}
    return tables


def _fluid_rows(subject: Subject, fluid: FluidWaits, samples: Sequence[Sample], risk: float, random: bool) -> list[Row]:
    unseen_min = subject.charge_min if random else 0.0
    total = mean_of([sample.total_min for sample in samples], risk, unseen_min)
    longest = mean_of([sample.longest_min for sample in samples], risk, unseen_min)
    remark = fluid_remark(fluid.total_min, total, random)
    return [
        Row(subject, "wait_total_min", "fluid", fluid.total_min, total, False, remark),
        Row(subject, "wait_max_min", "fluid", fluid.longest_min, longest, False),
    ]


def _random_rows(
    subject: Subject, station: ExpectedStation, samples: Sequence[Sample], risk: float, random: bool
) -> list[Row]:
    service = station.service
    inexact = list(station.inexact)
    waits = waits_at(service, station.cars, station.step_min, periodic=False)
    if any(sample.unfinished for sample in samples):
        inexact.append("the run ends before the queue does")
    method, remark = ("estimate", f"It is not exact here: {'; '.join(inexact)}.") if inexact else ("exact", "")
    unseen_min = service.stay_min if random else 0.0
    total_risk = risk if inexact else risk * _REQUIRED_RISK_SHARE
    total = mean_of([sample.total_min for sample in samples], total_risk, unseen_min)
    total = total._replace(low=total.low * (1 - _FORMULA_ERROR), high=total.high * (1 + _FORMULA_ERROR))
    # A spell of queueing catches about sqrt(units) cars. One not yet seen is taken to beat the worst by a charge time.
    p99 = quantile_of(samples, 0.99, risk, math.sqrt(service.units) if random else 0.0)
    p99 = p99._replace(high=min(p99.high, max(sample.longest_min for sample in samples) + service.stay_min))
    # The longest 1% of waits come in a few spells, too few for an interval on which the command could fail.
    rows = [
        Row(subject, "wait_total_min", method, waits.total_min, total, not inexact, remark),
        Row(subject, "wait_p99_min", method, waits.quantile_min(0.99), p99, False, remark),
    ]
    if service.fails or service.shares_power:
        lost_min = waits.total_min + station.cars.sum() * slowed_min(service, station.cars, station.step_min)
        lost = mean_of([sample.total_min + sample.paused_min for sample in samples], risk, unseen_min)
        rows.append(Row(subject, "lost_total_min", "estimate", lost_min, lost, False, remark))
    return rows


def _with_impatience(station: ExpectedStation, impatience: Impatience) -> ImpatientWaits:
    steps = max(round(60 / station.step_min), 1)
    by_step = station.cars[: np.flatnonzero(station.cars)[-1] + 1]
    by_hour = np.split(by_step, range(steps, len(by_step), steps))
    per_hour = [float(f"{60 * own.mean() / station.step_min:.3g}") for own in by_hour]
    rates, hours = np.unique(per_hour, return_counts=True)
    service = station.service
    limits = (service.units, service.stay_min, impatience.max_line, impatience.patience_min)
    lost, wait_min = np.array([impatient_waits(rate, *limits) for rate in rates.tolist()]).T
    cars = rates * hours
    return ImpatientWaits(float(np.average(lost, weights=cars)), float(np.average(wait_min, weights=cars * (1 - lost))))


def _findings(rows: Sequence[Row]) -> list[str]:
    """For each formula, its error over the whole network and the station where it is furthest off."""
    notes = []
    for label, methods in (("fluid formula", ("fluid",)), ("random-arrival formula", ("exact", "estimate"))):
        own = [row for row in rows if row.method in methods and row.measure == "wait_total_min"]
        predicted = sum(row.predicted for row in own)
        simulated = sum(row.simulated.value for row in own)
        note = (
            f"Over all stations the {label} gives a total wait of {figure(predicted)} min, "
            f"against {figure(simulated)} min simulated."
        )
        if off := [row for row in own if not row.agrees]:
            worst = max(off, key=lambda row: abs(row.predicted - row.simulated.value))
            note += (
                f" It is off at {len(off)} of {len(own)}, most of all at station {worst.subject.station}, where it "
                f"{misses(worst.predicted, worst.simulated.value, 'total wait')} "
                f"({figure(worst.predicted)} min against {figure(worst.simulated.value)}). {worst.remark}"
            )
        else:
            note += " It is within the simulation's interval at every station."
        if own:
            notes.append(note.strip())
    return notes
