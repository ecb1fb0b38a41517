"""The rows of the validation tables, and their verdicts in words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Columns, Floats, one_row
from roadwatt.models.queues import FluidWaits
from roadwatt.models.queues.impatient import ImpatientWaits
from roadwatt.studies.validation.sample import Observation, Sample, mean_of

FALSE_ALARM = 0.002
"""The chance that the suite fails a sound engine, shared out equally over its random comparisons."""
FINDING_RISK = 0.01
"""For intervals on which nothing fails."""
_MOST_POINTS = 300
_MEASURES = {
    "wait_total_min": "total wait",
    "wait_mean_min": "mean wait",
    "lost_total_min": "total time lost to waits, shared power and failures",
    "stay_mean_min": "mean time from arrival to leaving",
    "wait_max_min": "longest wait",
    "wait_p95_min": "95th percentile of the wait",
    "wait_p99_min": "99th percentile of the wait",
    "share_waiting": "share of cars that wait",
    "share_leaving": "share of drivers who leave",
}
_METHODS = {
    "fluid": "The fluid formula",
    "recursion": "The car-by-car recursion",
    "erlang-c": "Erlang C",
    "pollaczek-khinchine": "Pollaczek-Khinchine",
    "markov": "The Markov chain",
    "balking": "M/M/c/K",
    "reneging": "The formula for a fixed patience",
    "exact": "The exact formula",
    "estimate": "The random-arrival estimate",
}


@dataclass(frozen=True)
class Subject:
    """The station that a row is about."""

    case: str
    station: str
    units: int
    peak_load: float
    charge_min: float
    replications: int


@dataclass(frozen=True)
class Row:
    subject: Subject
    measure: str
    method: str
    predicted: float
    simulated: Observation
    required: bool
    """Whether theory says that the two must agree."""
    remark: str = ""

    @property
    def agrees(self) -> bool:
        return self.simulated.low <= self.predicted <= self.simulated.high

    @property
    def error(self) -> float:
        return self.predicted / self.simulated.value - 1 if self.simulated.value else math.nan

    @property
    def verdict(self) -> str:
        method = _METHODS[self.method]
        measure = _MEASURES[self.measure]
        unit = " min" if self.measure.endswith("_min") else ""
        figures = f"{figure(self.predicted)}{unit} against {figure(self.simulated.value)}{unit} simulated"
        if self.agrees:
            found = f"{method} is within the interval for the {measure}: {figures}."
        elif self.required:
            found = f"{method} should match the simulated {measure} and does not: {figures}."
        else:
            found = f"{method} {misses(self.predicted, self.simulated.value, measure)}: {figures}."
        return f"{found} {self.remark}".strip()


def figure(value: float) -> str:
    if value >= 10:
        return f"{value:,.{int(value < 10_000)}f}".removesuffix(".0")
    return np.format_float_positional(round(value, 6), precision=2, fractional=False, trim="-")


def misses(predicted: float, simulated: float, measure: str) -> str:
    if not predicted:
        return f"misses the {measure} altogether"
    if predicted < simulated:
        return f"understates the {measure} by {figure(100 * (1 - predicted / simulated))}%"
    return f"overstates the {measure}" + (f" by {figure(100 * (predicted / simulated - 1))}%" if simulated else "")


def fluid_remark(predicted: float, simulated: Observation, random: bool) -> str:
    """Why the fluid formula is off, if it is."""
    if predicted > simulated.high:
        return "It starts the queue while units are still free."
    if predicted < simulated.low:
        bunching = "Chance causes" if random else "Cars that arrive together cause"
        return f"{bunching} queues even where the mean rate is under capacity."
    return ""


def recursion_row(subject: Subject, samples: Sequence[Sample]) -> Row:
    """The same arrivals on both sides, so the interval allows for rounding only."""
    predicted, simulated, cars = np.mean([(s.recursion_total_min, s.total_min, s.cars) for s in samples], axis=0)
    rounding = 1e-7 * cars
    estimate = Observation(simulated, max(simulated - rounding, 0), simulated + rounding)
    return Row(subject, "wait_total_min", "recursion", predicted, estimate, required=True)


def impatience_rows(
    subject: Subject, samples: Sequence[Sample], cars: float, method: str, predicted: ImpatientWaits, risk: float
) -> list[Row]:
    """`cars` are expected in a replication. The wait is that of the drivers who stay."""
    lost = mean_of([sample.left for sample in samples], risk, 1).times(1 / cars)
    waits_min = [max(sample.total_min - sample.left_wait_min, 0) for sample in samples]
    wait = mean_of(waits_min, risk, subject.charge_min).times(1 / (cars * (1 - predicted.lost_share)))
    exact = method != "estimate"
    return [
        Row(subject, "share_leaving", method, predicted.lost_share, lost, exact),
        Row(subject, "wait_mean_min", method, predicted.wait_mean_min, wait, exact),
    ]


def row_columns(rows: Sequence[Row]) -> Columns:
    def column(values: Sequence[str | float], kind: type) -> np.ndarray:
        return np.array(values, dtype=kind)

    subjects = [row.subject for row in rows]
    return {
        "case": column([subject.case for subject in subjects], object),
        "station": column([subject.station for subject in subjects], object),
        "measure": column([row.measure for row in rows], object),
        "method": column([row.method for row in rows], object),
        "predicted": column([row.predicted for row in rows], float),
        "simulated": column([row.simulated.value for row in rows], float),
        "low": column([row.simulated.low for row in rows], float),
        "high": column([row.simulated.high for row in rows], float),
        "agrees": column([row.agrees for row in rows], bool),
        "required": column([row.required for row in rows], bool),
        "error": column([row.error for row in rows], float),
        "verdict": column([row.verdict for row in rows], object),
        "units": column([subject.units for subject in subjects], int),
        "peak_load": column([subject.peak_load for subject in subjects], float),
        "charge_min": column([subject.charge_min for subject in subjects], float),
        "replications": column([subject.replications for subject in subjects], int),
    }


def curve_columns(subject: Subject, minutes: Floats, samples: Sequence[Sample], fluid: FluidWaits) -> Columns:
    """The fluid curves and the mean simulated ones, until neither changes any more."""
    arrivals = np.array([np.interp(minutes, fluid.minutes, fluid.arrivals), np.mean([s.arrivals for s in samples], 0)])
    departures = np.array(
        [np.interp(minutes, fluid.minutes, fluid.departures), np.mean([s.departures for s in samples], 0)]
    )
    last = np.flatnonzero((departures < departures[:, -1:] - 1e-9).any(axis=0)).max(initial=0) + 1
    kept = np.append(np.arange(0, last, math.ceil(last / (_MOST_POINTS - 1))), last)
    return {
        "case": np.full(2 * len(kept), subject.case, dtype=object),
        "station": np.full(2 * len(kept), subject.station, dtype=object),
        "minute": np.tile(minutes[kept], 2),
        "method": np.repeat(np.array(["fluid", "simulated"], dtype=object), len(kept)),
        "arrivals": arrivals[:, kept].ravel(),
        "departures": departures[:, kept].ravel(),
    }


def study_tables(rows: Sequence[Row], curves: Sequence[Columns], notes: Sequence[str]) -> dict[str, Columns]:
    """The tables that both studies have. The first note says whether the engine passed."""
    required = [row for row in rows if row.required]
    failed = sum(not row.agrees for row in required)
    if failed:
        headline = f"The simulation disagrees with theory in {failed} of the {len(required)} checks that must hold."
    elif required:
        headline = f"The simulation agrees with theory in every check that must hold ({len(required)})."
    else:
        headline = "No formula is exact for this scenario, so no check can fail."
    tables = {
        "validation": row_columns(rows),
        "validation_notes": {"note": np.array([headline, *notes], dtype=object)},
        "summary": one_row({"checks": len(required), "checks_failed": failed}),
    }
    if curves:
        tables["curves"] = {key: np.concatenate([curve[key] for curve in curves]) for key in curves[0]}
    return tables
