"""How widely a run's measures spread over its futures, how often each limit holds, and where it breaks."""

from collections.abc import Iterator

import pandas as pd

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.sweep_points import leading_measures
from roadwatt.outputs.analysis.uncertainty.limits import Split, best_split, limits_held
from roadwatt.outputs.content import Finding, TextTable, table
from roadwatt.outputs.words import counted, listed, number, sentences, short

_FEWEST_FOR_PERCENTILES = 20


def futures_findings(data: JobData) -> Iterator[Finding]:
    if not data.info.get("uncertain"):
        return
    summary = data.summary
    spreads = [
        f"the {data.measures[name].title.lower()} between {low} and {high}"
        for name, (low, high) in _spreads(data).items()
    ]
    spread = f"Nine in ten put {'; '.join(spreads)}." if spreads else ""
    if len(summary) < _FEWEST_FOR_PERCENTILES:
        spread = f"Give -n {_FEWEST_FOR_PERCENTILES} or more to see how widely they spread."
    yield Finding("Futures", sentences(drawn_words(data), spread))
    for name, held in limits_held(data, summary).items() if len(summary) > 1 else ():
        if held.all() or not held.any():
            yield Finding("Futures", f"{name} {'holds' if held.all() else 'breaks'} in all of them.", not held.all())
        else:
            where = _where(best_split(summary[list(data.info["uncertain"])], held))
            yield Finding("Futures", sentences(f"{name} holds in {_chance(held)} of them.", where), alert=True)


def drawn_words(data: JobData) -> str:
    futures = counted(data.summary["replication"].nunique(), "future")
    planned = " The plan is made once, on the stated values." if data.plan or data.files("plans") else ""
    return f"It tries {futures} of {listed(data.info['uncertain'])}.{planned}"


def drawn_table(data: JobData) -> TextTable:
    return table("What is drawn", ("Key", "Distribution"), data.info.get("uncertain", {}).items(), "run.json", 2)


def spread_table(data: JobData) -> TextTable:
    spreads = _spreads(data).items() if data.info.get("uncertain") else ()
    rows = ((data.measures[name].title, low, data.say(name), high) for name, (low, high) in spreads)
    note = "The percentiles say how much futures differ. The interval only says how well their mean is known."
    return table(
        "Over the futures", ("Measure", "5th percentile", "Mean", "95th percentile"), rows, "summary", note=note
    )


def _spreads(data: JobData) -> dict[str, list[str]]:
    ends = {name: data.summary[name].quantile([0.05, 0.95]).tolist() for name in leading_measures(data)}
    return {name: list(map(data.measures[name].say, own)) for name, own in ends.items() if own[0] < own[1]}


def _chance(held: pd.Series) -> str:
    from scipy.stats import binomtest

    low, high = binomtest(int(held.sum()), len(held)).proportion_ci(method="wilson")
    return f"{held.mean():.0%} ({100 * low:.0f} to {100 * high:.0f})"


def _where(split: Split | None) -> str:
    if split is None:
        return "No one key tells when it breaks."
    value = short(split.value, 60) if isinstance(split.value, str) else number(split.value)
    when = {"above": "passes", "below": "falls below", "at": "is"}[split.side]
    return (
        f"It breaks {'once' if split.broken_there >= 0.5 else 'more often once'} {split.key} {when} {value}: in "
        f"{split.broken_there:.0%} of those futures, and in {split.broken_elsewhere:.0%} of the others."
    )
