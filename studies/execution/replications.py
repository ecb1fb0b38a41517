"""The task for each replication of a scenario: as it stands or, with `uncertain`, in that replication's future."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from roadwatt.models.preparation import prepare
from roadwatt.models.progress import Progress, silent
from roadwatt.models.scenario import Scenario
from roadwatt.models.uncertainty.distributions import draw_future
from roadwatt.outputs.store.writer import FileFormat, Label
from roadwatt.policies.base import Policy
from roadwatt.studies.execution.futures import ChoosePolicies, Future, Futures
from roadwatt.studies.execution.tasks import Comparison, Replication, Rerouting, Simulation, WithoutBattery


@dataclass(frozen=True)
class Replications:
    scenario: Scenario
    """With its layout, and prepared."""
    file_format: FileFormat
    choose: ChoosePolicies
    labels: Mapping[str, Label] = field(default_factory=dict)
    marks: Mapping[str, Label] = field(default_factory=dict)

    def simulation(self, number: int, progress: Progress = silent) -> Replication:
        future = self._future(number)
        marks = {**self.marks, **future.columns}
        policy = next(iter(future.policies), None)
        return Simulation(future.scenario, self.file_format, number, self.labels, marks, progress, self._draws, policy)

    def comparison(self, number: int) -> Replication:
        future = self._future(number)
        marks = {**self.marks, **future.columns}
        return Comparison(
            future.scenario, self.file_format, number, self.labels, marks, silent, self._draws, future.policies
        )

    def rerouting(self, number: int) -> Replication:
        future = self._future(number)
        scenario = _by_the_quickest_way(future.scenario) if self._draws else self._quickest
        policy = next(iter(future.policies), None)
        return Rerouting(scenario, self.file_format, number, is_future=self._draws, policy=policy)

    def without_battery(self, number: int) -> Replication:
        return WithoutBattery(self._future(number).scenario, self.file_format, number, is_future=self._draws)

    def _future(self, number: int) -> Future:
        if not self._draws:
            return Future(self.scenario, self._policies, {})
        return self._futures.with_values(draw_future(self.scenario.uncertain, self.scenario.seed, number))

    @property
    def _draws(self) -> bool:
        return bool(self.scenario.uncertain)

    @cached_property
    def _futures(self) -> Futures:
        return Futures(self.scenario, self.file_format, self.choose)

    @cached_property
    def _policies(self) -> list[Policy]:
        return self.choose(self.scenario)

    @cached_property
    def _quickest(self) -> Scenario:
        return prepare(_by_the_quickest_way(self.scenario))


def _by_the_quickest_way(scenario: Scenario) -> Scenario:
    traffic = scenario.traffic and replace(scenario.traffic, routing="quickest")
    return replace(scenario, traffic=traffic, rules=None, assignment=None)
