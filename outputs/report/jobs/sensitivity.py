"""The page of a sensitivity study."""

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.uncertainty.sobol import ranked_indices
from roadwatt.outputs.figures.studies.futures import futures, sensitivity
from roadwatt.outputs.findings.futures import drawn_table
from roadwatt.outputs.report.page import Headline, Page, PageSection, named
from roadwatt.outputs.terminal.sensitivity import tables


def page(data: JobData) -> Page:
    headlines = [
        Headline(
            f"{rows['total'].iloc[0]:.0%}",
            f"of the variance in {data.measures[name].title.lower()} involves {rows['key'].iloc[0]}",
        )
        for name, rows in data.once(ranked_indices).items()
    ]
    sections = [
        PageSection("What matters", named(sensitivity), list(tables(data))),
        PageSection("Futures", named(futures), [drawn_table(data)]),
    ]
    return Page(headlines[:4], sections)
