"""The table of a comparison of policies."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from roadwatt.outputs.analysis.caveats import listed_measures, with_qualifiers
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import has, occurs
from roadwatt.outputs.analysis.ranking import OPTIMUM, excess, has_own_optima
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.findings.jobs.compare import reading_notes
from roadwatt.outputs.words import sentences, with_interval


def tables(data: JobData) -> Iterator[TextTable]:
    summary = data.summary
    columns = [name for name in ("ratio", "demand_charge", "blackout_delay_min") if occurs(summary, name)]
    if "sessions" in summary:
        columns.insert(0, "electricity_cost" if "electricity_cost" in summary else "energy_cost")
    ranking = ranking_table(data, [*columns, *listed_measures(summary)])
    yield replace(ranking, note=sentences(*reading_notes(summary)))


def ranking_table(data: JobData, columns: Sequence[str]) -> TextTable:
    """Each policy's cost and what it leaves out, and then these columns. What is alike under all is left out."""
    best = next(iter(data.ranking.values()))
    if has_own_optima(data.summary):
        columns = [own for name in columns for own in (("offline_cost", name) if name == "ratio" else (name,))]
    by_policy = data.summary[data.summary["policy"] != OPTIMUM].groupby("policy")
    cost, *others = (
        data.measures[name]
        for name in with_qualifiers(data.summary, ["total_cost", *columns])
        if has(data.summary, name) and (data.measures[name].shown != "listed" or by_policy[name].mean().nunique() > 1)
    )
    rows = (
        (
            policy,
            cost.cell(own),
            "-" if policy == OPTIMUM else with_interval(excess(own, best)),
            *(measure.cell(own) for measure in others),
        )
        for policy, own in data.ranking.items()
    )
    above = replace(cost, title="Above the best")
    headers = ("Policy", *(measure.heading for measure in (cost, above, *others)))
    return table("The cheapest first", headers, rows, "the table summary")
