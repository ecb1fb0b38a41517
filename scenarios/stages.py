"""The scenario of each stage of a rollout."""

from roadwatt.models.errors import InputError
from roadwatt.models.progress import Progress, silent
from roadwatt.models.scenario import Scenario
from roadwatt.scenarios.load import load


def load_stages(scenario: Scenario, progress: Progress = silent) -> list[Scenario]:
    """Empty without `rollout`."""
    rollout = scenario.rollout
    stages: list[Scenario] = []
    for year, changes in zip(rollout.years, rollout.changes, strict=True) if rollout else ():
        progress(f"Reading the stage of {year}")
        try:
            stages.append(load(scenario, changes))
        except InputError as error:
            problems = (problem.removeprefix("--set ") for problem in error.problems)
            raise InputError(*(f"rollout.set, in {year}: {problem}" for problem in problems)) from None
    return stages
