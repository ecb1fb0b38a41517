"""How often the standard suite blames a sound engine, and how surely its random cases catch a faulty one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.measure import Row
from roadwatt.models.scenario import Scenario
from roadwatt.studies.validation.cases import Case, Failing, Steady
from roadwatt.studies.validation.rows import FALSE_ALARM
from roadwatt.studies.validation.sample import Observation, Sample, Trial, mean_of, observe, quantile_of
from roadwatt.studies.validation.suite import CASES, REPLICATIONS, standard_suite

_RANDOM = [case for case in CASES if case.comparisons]
_RISK = FALSE_ALARM / sum(case.comparisons for case in CASES)
_SEEDS = 10
_RESAMPLES = 5000


def run() -> list[Row]:
    return [*_false_alarms(), _caught("one unit too many", _extra_unit), _caught("charge times 5% short", _short)]


def _false_alarms() -> list[Row]:
    """Whole suites are too slow to count rare failures, so further ones are redrawn from their replications."""
    pool: list[list[Sample]] = []

    def keep(trials: Sequence[Trial]) -> list[list[Sample]]:
        pool.extend(map(observe, trials))
        return pool[-len(trials) :]

    failed = sum(
        not standard_suite(keep, REPLICATIONS, n, _RANDOM)["validation"]["agrees"].all() for n in range(_SEEDS)
    )
    by_case = np.array(pool, dtype=object).reshape(_SEEDS, len(_RANDOM), REPLICATIONS).swapaxes(0, 1)
    generator = np.random.default_rng(0)
    missed = np.zeros(_RESAMPLES, dtype=bool)
    for case, samples in zip(_RANDOM, by_case.reshape(len(_RANDOM), -1), strict=True):
        truths = [found.value for found in _intervals(case, samples.tolist())]
        for draw in range(_RESAMPLES):
            intervals = _intervals(case, generator.choice(samples, REPLICATIONS).tolist())
            missed[draw] |= any(not i.low <= truth <= i.high for i, truth in zip(intervals, truths, strict=True))
    return [
        Row("suites that fail on a sound engine", f"{failed} of {_SEEDS} seeds", "none", not failed),
        Row("the same, redrawn", f"{missed.sum()} of {_RESAMPLES:,}", "under 0.5%", missed.mean() < 0.005),
    ]


def _intervals(case: Case, samples: list[Sample]) -> list[Observation]:
    if isinstance(case, Failing):
        return [mean_of([sample.stay_min for sample in samples], _RISK, case.charge_min)]
    total = mean_of([sample.total_min for sample in samples], _RISK, case.charge_min)
    if isinstance(case, Steady):
        return [total, mean_of([sample.over[0] for sample in samples], _RISK, 1)]
    return [total, quantile_of(samples, 0.95, _RISK, 1)]


def _caught(name: str, fault: Callable[[Scenario], Scenario]) -> Row:
    def run_faulty(trials: Sequence[Trial]) -> list[list[Sample]]:
        return [observe(replace(trial, scenario=fault(trial.scenario))) for trial in trials]

    table = standard_suite(run_faulty, REPLICATIONS, 0, [case for case in CASES if case.name != "error map"])
    wrong = ~table["validation"]["agrees"]
    random = table["validation"]["method"] != "recursion"
    random &= table["validation"]["replications"] > 1
    measured = f"{wrong.sum()} of {len(wrong)} rows, {wrong[random].sum()} of the {random.sum()} statistical ones"
    return Row(f"disagreement with {name}", measured, "some statistical ones", bool(wrong[random].any()))


def _extra_unit(scenario: Scenario) -> Scenario:
    return replace(scenario, layout={name: units + 1 for name, units in (scenario.layout or {}).items()})


def _short(scenario: Scenario) -> Scenario:
    traffic = scenario.traffic
    assert traffic
    charging = replace(traffic.charging, minutes=0.95 * traffic.charging.minutes)
    return replace(scenario, charging=charging, traffic=replace(traffic, charging=charging))
