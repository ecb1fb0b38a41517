"""The page of a rollout."""

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures.studies.budgets import build_map, service_by_year, spending
from roadwatt.outputs.map.years import years_map
from roadwatt.outputs.report.page import PageSection, named
from roadwatt.outputs.terminal.rollout import builds_by_year, tables


def sections(data: JobData) -> list[PageSection]:
    return [
        PageSection("What to build", named(build_map), list(builds_by_year(data)), embeds=years_map(data)),
        PageSection("Year by year", named(spending, service_by_year), list(tables(data))),
    ]
