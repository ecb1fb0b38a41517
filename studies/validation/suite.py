"""The standard suite: one station whose waits theory knows, run through the engine."""

import math
from collections.abc import Sequence
from itertools import islice

from roadwatt.models.arrays import Columns
from roadwatt.outputs.words import counted
from roadwatt.studies.validation.cases import Case, Even, Failing, Impatient, MapCell, Steady, TwoPeaks
from roadwatt.studies.validation.rows import (
    FALSE_ALARM,
    Row,
    curve_columns,
    figure,
    misses,
    row_columns,
    study_tables,
)
from roadwatt.studies.validation.sample import Runner, curve_minutes

REPLICATIONS = 24

CASES: tuple[Case, ...] = (
    *(Even(units, 2.0, charge_min=2.0 * units) for units in (20, 10, 5, 2, 1)),
    *(Steady(1, 0.8, charges, days=80) for charges in ("fixed", "exponential", "mixed")),
    *(Steady(10, 0.8, charges, days=15) for charges in ("fixed", "exponential")),
    *(Steady(100, 0.95, charges, days=1) for charges in ("fixed", "exponential")),
    TwoPeaks(10, 1.2, "fixed", days=10),
    TwoPeaks(10, 1.2, "exponential", days=10),
    TwoPeaks(100, 1.1, "fixed", days=2),
    *(
        MapCell(units, peak_load, days=math.ceil(10 / units))
        for units in (1, 3, 10, 30, 100)
        for peak_load in (0.7, 0.85, 1.0, 1.15, 1.3, 1.5)
    ),
    Failing(5, 0.6, "exponential", days=20),
    Impatient(3, 0.8, "exponential", days=10, max_line=2),
    Impatient(3, 0.8, "exponential", days=10, patience_min=10),
)


def standard_suite(run: Runner, replications: int, seed: int, cases: Sequence[Case] = CASES) -> dict[str, Columns]:
    """The tables `validation`, `fluid_error`, `curves` and `validation_notes`."""
    trials = [case.trials(seed * len(cases) + number, replications) for number, case in enumerate(cases)]
    observed = iter(run([trial for own in trials for trial in own]))
    risk = FALSE_ALARM / max(sum(case.comparisons for case in cases), 1)
    rows = []
    curves = []
    for case, own in zip(cases, trials, strict=True):
        samples = [sample for (sample,) in islice(observed, len(own))]
        rows += case.rows(samples, risk)
        if type(case) in (Even, TwoPeaks) and case.days <= 2:
            curves.append(
                curve_columns(case.subject(samples), curve_minutes(own[0].scenario.clock), samples, case.fluid)
            )
    checks = [row for row in rows if row.required]
    error_map = [row for row in rows if not row.required]
    return {**study_tables(checks, curves, _findings(rows)), "fluid_error": row_columns(error_map)}


def _findings(rows: Sequence[Row]) -> list[str]:
    """The map's errors are stated against the exact values, which have no sampling noise."""
    notes = []
    if even := [row for row in rows if (row.method, row.measure) == ("fluid", "wait_total_min")]:
        slow, quick = (
            f"with charges of {row.subject.charge_min:g} min it "
            f"{misses(row.predicted, row.simulated.value, 'total wait')}"
            for row in (even[0], even[-1])
        )
        notes.append(f"The fluid formula under even arrivals: {slow}; at the same capacity {quick}.")
    cells = {(row.subject.peak_load, row.subject.units, row.method): row.predicted for row in rows if not row.required}
    if cells:
        (_, few, _) = min(cells)
        (top, many, _) = max(cells)
        full = max(load for load, _, _ in cells if load <= 1)
        small, large = (
            misses(cells[top, units, "fluid"], cells[top, units, "exact"], "mean wait") for units in (few, many)
        )
        notes += [
            f"Under random arrivals it sees no wait at a peak of {full:.0%} of capacity, where the exact mean wait is "
            f"{figure(cells[full, few, 'exact'])} min with {counted(few, 'unit')} and "
            f"{figure(cells[full, many, 'exact'])} min with {counted(many, 'unit')}.",
            f"At a peak of {top:.0%} it {small} with {counted(few, 'unit')}, and {large} with {counted(many, 'unit')}.",
        ]
    return notes
