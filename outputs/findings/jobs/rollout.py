"""What a rollout builds in each stage, and what that comes to."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.prediction import Prediction
from roadwatt.outputs.content import Finding
from roadwatt.outputs.findings.jobs.plan import undone_words
from roadwatt.outputs.store.results import stored_json
from roadwatt.outputs.words import counted, listed, number, sentences, wait_words

_NOTABLE_ERROR = 0.1
_MOST_NAMED = 4


def findings(data: JobData) -> Iterator[Finding]:
    stages = data.whole("stages")
    builds = data.whole("builds")
    money = data.measures["capital"].say
    total = f"It spends {money(stages['capital'].sum())} in {counted(len(stages), 'stage')}"
    total = f"{total}, on {_built(builds)}." if len(builds) else "It builds nothing."
    yield Finding("Programme", sentences(total, _proof(data)))
    if len(stages) > 1:
        yield Finding("Looking ahead", looking_ahead(data))
    notes: dict[str, list[str]] = {}
    for stage in stages.to_dict("records"):
        year = str(stage["year"])
        prediction = Prediction(stored_json(data.results, f"plan-{year}.json") or {}, data.currency)
        own = builds[builds["year"] == stage["year"]]
        build = "Build nothing."
        if len(own):
            build = f"Build {_built(own)}, for {money(stage['capital'])}: {_dearest(data, own)}."
        served = f"{data.measures['served_share'].say(stage['served_share'])} of trips can then be made"
        wait = f", with a mean wait of {wait_words(stage['simulated_wait_min'])}" if stage["stations"] else ""
        yield Finding(year, f"{build} {served}{wait}.")
        if undone := undone_words(prediction):
            yield Finding(year, f"Left undone: {undone}.", alert=True)
        error = stage["predicted_cost_per_day"] / (stage["simulated_cost_per_day"] or 1) - 1
        if abs(error) > _NOTABLE_ERROR:
            few = " Chance may explain that: simulate more days, with -n." if data.info["replications"] < 10 else ""
            why = " The plan is for a whole day, and only part of one was simulated." if data.clock.days < 1 else few
            yield Finding(year, f"The predicted cost differs from the simulated one by {error:+.0%}.{why}", alert=True)
        for note in prediction.plan.get("notes", ()):
            notes.setdefault(note, []).append(year)
    for note, years in notes.items():
        yield Finding("Note", note if len(years) == len(stages) else f"In {listed(years)}: {note}")


def looking_ahead(data: JobData) -> str:
    record = data.info["rollout"]
    money = replace(data.measures["capital"], digits=3).say
    saved = record["forward_cost"] - record["cost"]
    cost = f"Capital, drivers' time and unserved trips come to {money(record['cost'])} until {record['until']}"
    rate = data.info["scenario"]["finance"]["discount_rate"]
    cost += f", discounted at {number(100 * rate)}% a year." if rate else "."
    if abs(saved) <= 1e-6 * record["cost"]:
        return f"{cost} Planning each stage in turn does as well."
    if saved < 0:
        return f"{cost} Planning each stage in turn costs {money(-saved)} less, but leaves more limits broken."
    share = saved / record["forward_cost"]
    return f"{cost} That is {money(saved)} ({share:.1%}) less than planning each stage in turn."


def _built(builds: pd.DataFrame) -> str:
    new = int(builds["is_new"].sum())
    stations = counted(builds["station"].nunique(), "station")
    which = "" if not new else " (new)" if new == builds["station"].nunique() else f" ({new:,} new)"
    return f"{counted(builds['units_added'].sum(), 'unit')} at {stations}{which}"


def _dearest(data: JobData, builds: pd.DataFrame) -> str:
    names = [data.name(name) for name in builds.nlargest(_MOST_NAMED, "capital")["station"]]
    return listed(names + ([f"{len(builds) - len(names):,} more"] if len(builds) > len(names) else []))


def _proof(data: JobData) -> str:
    if (gap := data.info["rollout"]["gap"]) is None:
        return "It was found by search, and is not proven best."
    return "No other is cheaper." if gap < 5e-5 else f"No other is more than {number(100 * gap, 2)}% cheaper."
