"""The page of a rollout."""

from dataclasses import replace

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures.studies.budgets import build_map, service_by_year, spending
from roadwatt.outputs.map.years import years_map
from roadwatt.outputs.report.page import Headline, Page, PageSection, named
from roadwatt.outputs.terminal.rollout import builds_by_year, tables


def page(data: JobData) -> Page:
    stages = data.whole("stages")
    builds = data.whole("builds")
    last = stages.to_dict("records")[-1]
    money = replace(data.measures["capital"], digits=3).say
    headlines = [
        Headline(money(stages["capital"].sum()), "to invest"),
        Headline(f"{builds['units_added'].sum():,}", "units to build"),
        Headline(data.measures["served_share"].say(last["served_share"]), f"of trips served from {last['year']}"),
    ]
    if (saved := data.info["rollout"]["forward_cost"] - data.info["rollout"]["cost"]) >= 1:
        headlines.append(Headline(money(saved), "saved by looking ahead"))
    return Page(
        headlines,
        [
            PageSection("What to build", named(build_map), list(builds_by_year(data)), embeds=years_map(data)),
            PageSection("Year by year", named(spending, service_by_year), list(tables(data))),
        ],
    )
