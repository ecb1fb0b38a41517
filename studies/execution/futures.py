"""Futures on their way to a worker: each is read where the files are, and prepared where it is simulated."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from roadwatt.models.errors import InputError
from roadwatt.models.labels import assignments, in_words
from roadwatt.models.progress import Announcement, Progress
from roadwatt.models.scenario import Scenario, Source
from roadwatt.models.uncertainty.distributions import Uncertain
from roadwatt.outputs.store.folder import Folder
from roadwatt.outputs.store.writer import FileFormat, Label
from roadwatt.policies.base import Policy
from roadwatt.policies.registry import idle_parameters, resolve
from roadwatt.policies.sharing.registry import with_sharing_rule
from roadwatt.scenarios.futures import FutureReader
from roadwatt.scenarios.sections.uncertain import extreme_futures
from roadwatt.studies.execution import jobs

ChoosePolicies = Callable[[Scenario], list[Policy]]
_UNSEEN_BY_DRIVERS = ("outages", "grid", "microgrids", "market", "policy", "sizing", "finance", "planner.costs")
_OF_THE_NODES = ("roads", "places", "rules", "stations", "planner")


@dataclass(frozen=True)
class Future:
    scenario: Scenario
    """With its layout. It has an `assignment` already if the draws cannot change that."""
    policies: list[Policy]
    columns: dict[str, Label]
    """The drawn values, for `summary`."""

    @property
    def seen_by_drivers(self) -> tuple[Label, ...]:
        """Futures that agree in these have the same itineraries."""
        return tuple(value for key, value in self.columns.items() if not _within(key, _UNSEEN_BY_DRIVERS))


class Futures:
    """Those of one scenario, which has its layout and is prepared."""

    def __init__(self, stated: Scenario, file_format: FileFormat, choose: ChoosePolicies) -> None:
        self._stated = stated
        self._kinds = file_format.more_in_summary
        self._choose = choose
        self._reader = FutureReader(stated)
        self._policies = None if _draws_policies(stated.uncertain) else choose(stated)

    def with_values(self, values: Mapping[str, Any]) -> Future:
        stated = self._stated
        scenario = with_sharing_rule(self._reader.read(values))
        policies = self._choose(scenario) if self._policies is None else self._policies
        if jobs.needs_plan(scenario):
            assert stated.plan
            scenario = jobs.with_plan(scenario, stated.plan)
        if all(_within(key, _UNSEEN_BY_DRIVERS) for key in values):
            scenario = scenario.prepared_like(stated)
        elif not any(_within(key, _OF_THE_NODES) for key in values):
            _hand_on_distances(stated, scenario)
        labels = {key: stated.uncertain[key].label(value) for key, value in values.items()}
        columns = {key: in_words(label) if self._kinds[key] == "text" else label for key, label in labels.items()}
        return Future(replace(scenario, source=Source()), policies, columns)


def checked_futures(scenario: Scenario, choose: ChoosePolicies, names_policy: bool = False) -> Scenario:
    """Refuse the draws that only a job can judge, those of the policy and of whole sections; warn of idle ones."""
    if not _draws_policies(scenario.uncertain):
        return scenario
    reader = FutureReader(scenario)
    idle = []
    for values in extreme_futures(scenario.uncertain):
        future = reader.read(values)
        try:
            idle.append(idle_parameters(choose(future), future.policy))
        except InputError as error:
            drawn = assignments(values)
            raise InputError(*(f"uncertain: it can draw {drawn}. Then {own}" for own in error.problems)) from None
    always = [
        own for own in idle[0] if own.partition(":")[0] in scenario.uncertain and all(own in each for each in idle)
    ]
    if names_policy:
        always += [f"{key} has no effect beside --policy." for key in {"policy", "policy.name"} & {*scenario.uncertain}]
    return scenario.with_warnings(f"uncertain: {warning}" for warning in always)


def check_policies(scenario: Scenario) -> None:
    """For `check`: the scenario's own policy can be built, as stated and in every future."""
    resolve(scenario.policy)
    checked_futures(scenario, lambda future: [resolve(future.policy)])


def announce_futures(folder: Folder, all_uncertain: Iterable[Uncertain], progress: Progress) -> None:
    """Record what is drawn, and give the warnings on it now, rather than when the work is done."""
    wordings: dict[str, dict[str, None]] = {}
    for uncertain in all_uncertain:
        for key, own in uncertain.items():
            wordings.setdefault(key, {})[str(own)] = None
    if wordings:
        folder.record["uncertain"] = {key: ", or ".join(own) for key, own in wordings.items()}
    for warning in folder.record["warnings"]:
        if "uncertain: " in warning:
            progress(Announcement(f"Warning: {warning}"))


def _draws_policies(uncertain: Uncertain) -> bool:
    """A whole section may come or go, and with it the market that a policy needs."""
    return any(_within(key, ("policy", "market.tariff")) or "." not in key for key in uncertain)


def _within(key: str, sections: Iterable[str]) -> bool:
    return any(f"{key}.".startswith(f"{section}.") for section in sections)


def _hand_on_distances(stated: Scenario, future: Scenario) -> None:
    """On a country's roads they take seconds to find."""
    old = stated.traffic
    new = future.traffic
    if not (old and new and old.nodes == new.nodes):
        return
    if {*(car.range_by_speed for car in new.vehicles)} <= {*(car.range_by_speed for car in old.vehicles)}:
        vars(new).setdefault("distances", old.distances)
