"""The page of a sensitivity study."""

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.figures.studies.futures import futures, sensitivity
from roadwatt.outputs.findings.futures import drawn_table
from roadwatt.outputs.report.page import PageSection, named
from roadwatt.outputs.terminal.sensitivity import tables


def sections(data: JobData) -> list[PageSection]:
    return [
        PageSection("What matters", named(sensitivity), list(tables(data))),
        PageSection("Futures", named(futures), [drawn_table(data)]),
    ]
