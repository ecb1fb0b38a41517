"""The pieces of work that go to workers. Each holds all that it needs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from roadwatt.models.arrays import Columns, Sink, one_row
from roadwatt.models.preparation import prepare
from roadwatt.models.progress import Progress, silent
from roadwatt.models.scenario import Scenario, Source
from roadwatt.models.uncertainty.itineraries import with_drivable_itineraries
from roadwatt.outputs.store.tables import TABLES
from roadwatt.outputs.store.writer import FileFormat, Label, LabelledSink, MemorySink, ParquetSink
from roadwatt.policies.base import Policy
from roadwatt.policies.registry import BASELINE, label
from roadwatt.sim.engine import simulate
from roadwatt.studies.business import with_baseline, with_business
from roadwatt.studies.execution.region import coverage_tables


def prepared_future(scenario: Scenario) -> Scenario:
    """Drivers who choose settle afresh, as they know the usual waits of the future that they live in."""
    return with_baseline(scenario if scenario.assignment else prepare(with_drivable_itineraries(scenario)))


@dataclass(frozen=True)
class Replication(ABC):
    """Writes one replication's tables. Subclasses say what is run."""

    scenario: Scenario
    file_format: FileFormat
    number: int = 0
    labels: Mapping[str, Label] = field(default_factory=dict)
    """Columns for every table: a sweep's varied keys."""
    marks: Mapping[str, Label] = field(default_factory=dict)
    """Columns for `summary`."""
    progress: Progress = silent
    is_future: bool = False
    """If so, the scenario is yet to be prepared."""

    def __getstate__(self) -> dict[str, Any]:
        """Workers need nothing of where the scenario came from, which can be large and would import the loader."""
        return {**vars(self), "scenario": replace(self.scenario, source=Source())}

    def __call__(self, directory: Path) -> tuple[str, ...]:
        """Returns the warnings that preparing a future brought."""
        task = replace(self, scenario=prepared_future(self.scenario)) if self.is_future else self
        labels = {"replication": self.number, **self.labels}
        with ParquetSink(directory, self.file_format, self.scenario.clock, {**labels, **self.own_labels()}) as files:
            task.work(_MarkedSink(LabelledSink(files, labels), self.marks))
        return task.scenario.source.warnings if self.is_future else ()

    def own_labels(self) -> dict[str, Label]:
        return {}

    @abstractmethod
    def work(self, sink: Sink) -> None: ...


@dataclass(frozen=True)
class Simulation(Replication):
    policy: Policy | None = None

    def work(self, sink: Sink) -> None:
        if self.scenario.coverage:
            gaps, coverage = coverage_tables(self.scenario.coverage)
            sink = _MarkedSink(sink, coverage)
            if self.number == 0:
                sink.write("gaps", gaps)
        sink = with_business(self.scenario, self.number, self.policy, sink)
        simulate(self.scenario, self.number, sink, self.policy, self.progress)


@dataclass(frozen=True)
class Rerouting(Simulation):
    """Stores, as the table `quickest`, the summary of a scenario whose drivers take the quickest way."""

    def work(self, sink: Sink) -> None:
        memory = MemorySink(keep=["summary"])
        simulate(self.scenario, self.number, memory, self.policy)
        (summary,) = memory.blocks["summary"]
        sink.write("quickest", {name: summary[name] for name in TABLES["quickest"].columns})


class WithoutBattery(Simulation):
    """Stores the table `without_battery`."""

    def work(self, sink: Sink) -> None:
        simulate(self.scenario, self.number, memory := MemorySink(keep=["summary"]), BASELINE)
        (summary,) = memory.blocks["summary"]
        cost = sum(summary.get(name, 0) for name in ("energy_cost", "demand_charge", "fixed_charge"))
        kept = {name: summary[name] for name in TABLES["without_battery"].columns if name in summary}
        sink.write("without_battery", kept | {"electricity_cost": np.asarray(cost)})


@dataclass(frozen=True)
class Comparison(Replication):
    policies: Sequence[Policy] = ()

    def own_labels(self) -> dict[str, Label]:
        return {"policy": ""}

    def work(self, sink: Sink) -> None:
        from roadwatt.studies.compare import compare_replication

        def sink_for(name: str) -> Sink:
            policy = next((own for own in self.policies if label(own) == name), None)
            return with_business(self.scenario, self.number, policy, LabelledSink(sink, {"policy": name}))

        compare_replication(self.scenario, self.number, sink_for, self.policies)


@dataclass(frozen=True)
class _MarkedSink:
    sink: Sink
    marks: Mapping[str, Label]

    def write(self, table: str, columns: Columns, /) -> None:
        self.sink.write(table, {**columns, **one_row(self.marks)} if table == "summary" else columns)
