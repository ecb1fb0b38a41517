"""Whole scenarios side by side, on common random numbers and the same futures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from roadwatt.models.errors import InputError
from roadwatt.models.labels import assignments, numbered, what_differs
from roadwatt.models.scenario import Scenario
from roadwatt.outputs.results import Results
from roadwatt.outputs.store.record import JobOptions
from roadwatt.outputs.words import listed
from roadwatt.policies.registry import PolicyLike
from roadwatt.scenarios.load import document_of
from roadwatt.studies.loading import load
from roadwatt.studies.points import PointStudy, Variant
from roadwatt.studies.run import Options

MOST_SCENARIOS = 100
_MOST_KEYS_IN_A_LABEL = 3


def compare_scenarios(scenarios: Sequence[Scenario], options: Options, policies: Sequence[PolicyLike] = ()) -> Results:
    """One policy runs in every scenario. Several are compared within each."""
    check_count(len(scenarios))
    labels = _labels(scenarios)
    aligned = [_aligned(scenario, label, scenarios) for scenario, label in zip(scenarios, labels, strict=True)]
    variants = [
        Variant({"variant": label}, f"In {label}", partial(load, scenario), f"{label}: ")
        for scenario, label in zip(aligned, labels, strict=True)
    ]
    first = aligned[0]
    warnings = tuple(_unlike(aligned))
    base = replace(first, name=title(scenarios), source=replace(first.source, hashes={}, warnings=warnings))
    identity = JobOptions(job="compare" if len(policies) > 1 else "run", vary={"variant": labels}, order=["variant"])
    identity["scenarios"] = {label: own.source.settings for label, own in zip(labels[1:], aligned[1:], strict=True)}
    return PointStudy(base, variants, identity, options, policies).carry_out("scenarios")


def check_count(count: int) -> None:
    if not 2 <= count <= MOST_SCENARIOS:
        raise InputError(f"A comparison of scenarios takes from 2 to {MOST_SCENARIOS} of them, not {count:,}.")


def title(scenarios: Sequence[Scenario]) -> str:
    return " vs ".join(dict.fromkeys(scenario.name for scenario in scenarios))


def _labels(scenarios: Sequence[Scenario]) -> list[str]:
    """Their names. Those that share a name are told apart by the keys that differ, or else by their files."""
    labels = [scenario.name for scenario in scenarios]
    for name in {label for label in labels if labels.count(label) > 1}:
        places = [place for place, scenario in enumerate(scenarios) if scenario.name == name]
        documents = [document_of(scenarios[place]) for place in places]
        differing = what_differs([document.data for document in documents])
        by_file = len({document.name for document in documents} - {""}) == len(places)
        by_file &= not any(differing) or max(map(len, differing)) > _MOST_KEYS_IN_A_LABEL
        prefix = "" if len(places) == len(scenarios) else f"{name}, "
        for place, document, own in zip(places, documents, differing, strict=True):
            keys = assignments(dict(list(own.items())[:_MOST_KEYS_IN_A_LABEL]))
            labels[place] = document.name if by_file else prefix + keys if keys else name
    return numbered(labels)


def _aligned(scenario: Scenario, label: str, scenarios: Sequence[Scenario]) -> Scenario:
    """With the first one's seed. Without futures of its own, it has those of the first that has any."""
    changes = {}
    warnings = []
    if scenario.seed != scenarios[0].seed:
        changes["seed"] = scenarios[0].seed
        warnings.append(f"seed: it runs on the first scenario's, {scenarios[0].seed}, to share its random numbers.")
    if not scenario.uncertain and (lender := next((other for other in scenarios if other.uncertain), None)):
        changes["uncertain"] = document_of(lender).data["uncertain"]
        warnings.append(f"uncertain: it states none, so it meets the futures of {lender.name}.")
    try:
        return load(scenario, changes).with_warnings(warnings)
    except InputError as error:
        raise InputError(*(f"In {label}, given the others' futures: {own}" for own in error.problems)) from None


def _unlike(scenarios: Sequence[Scenario]) -> Iterator[str]:
    """Warnings of what makes the differences mean less than they seem to."""
    if len(currencies := dict.fromkeys(own.currency for own in scenarios if own.currency)) > 1:
        yield f"currency: the scenarios are in {listed(currencies)}, and nothing is converted."
    if len({own.clock.horizon_min for own in scenarios}) > 1:
        yield "time: the scenarios differ in length, and so do all their sums, such as the energy and its cost."
    differing = {key for own in what_differs([document_of(own).data for own in scenarios]) for key in own}
    for key in dict.fromkeys(key for own in scenarios for key in own.uncertain):
        if not all(key in own.uncertain for own in scenarios):
            yield f"uncertain: {key} is drawn in only some of the scenarios."
        elif key in differing and len({str(own.uncertain[key]) for own in scenarios}) == 1:
            yield f"uncertain: the scenarios differ in {key}, but the same draws replace it, except in a plan."
