"""The page of a comparison of policies."""

from roadwatt.outputs.analysis.caveats import listed_measures, with_qualifiers
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import occurs
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.figures.studies import policies
from roadwatt.outputs.findings.differences import regret_table
from roadwatt.outputs.findings.futures import drawn_table
from roadwatt.outputs.findings.jobs.compare import reading_notes
from roadwatt.outputs.report.bills import bill_section
from roadwatt.outputs.report.page import PageSection, named
from roadwatt.outputs.terminal.compare import ranking_table


def sections(data: JobData) -> list[PageSection]:
    summary = data.summary
    terms = [name for name in ("demand_charge", "fixed_charge") if occurs(summary, name)]
    if terms or "sessions" in summary:
        terms.insert(0, "energy_cost")
    order = ranking_table(data, [*terms, "ratio", "saving", "claimed_ratio"])
    figures = named(policies.policy_costs, policies.policy_ratios)
    return [
        PageSection("Ranking", figures, [order], list(reading_notes(summary))),
        PageSection("Futures", tables=[regret_table(data), drawn_table(data)]),
        bill_section(data),
        PageSection("Energy and drivers", named(policies.policy_measures), [_conduct(data)]),
        PageSection("Over time", named(policies.policy_timelines)),
    ]


def _conduct(data: JobData) -> TextTable:
    summary = data.summary
    columns = [name for name in (*policies.CONDUCT, *listed_measures(summary)) if occurs(summary, name)]
    measures = [data.measures[name] for name in with_qualifiers(summary, columns)]
    rows = ((policy, *(measure.cell(own) for measure in measures)) for policy, own in data.ranking.items() if measures)
    headers = ("Policy", *(measure.heading for measure in measures))
    return table("Means for a replication", headers, rows, "the table summary")
