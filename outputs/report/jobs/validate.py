"""The page of a validation."""

from collections.abc import Iterator

import pandas as pd

from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.comparisons import RANDOM_METHODS
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import table
from roadwatt.outputs.figures.studies.validation import agreement, convergence, fluid_curves, fluid_error
from roadwatt.outputs.report.page import Headline, Page, PageSection, named
from roadwatt.outputs.terminal.validate import tables
from roadwatt.outputs.words import number


def page(data: JobData) -> Page:
    rows = data.whole("validation")
    suite = "scenario" not in data.info
    rows = rows.assign(place=rows["case"] if suite else rows["station"].map(data.name))
    off = rows[~rows["agrees"]].sort_values("required", ascending=False, kind="stable")
    words = table(
        "Each disagreement in words",
        ("Case" if suite else "Station", "Verdict"),
        off[["place", "verdict"]].to_numpy(),
        "the table validation",
        2,
        folded=len(off) > 6 and not off["required"].any(),
    )
    sections = [
        PageSection("Formula and simulation", named(agreement), [words]),
        PageSection("The fluid formula", named(convergence, fluid_error, fluid_curves)),
        PageSection("Every comparison", tables=list(tables(data))),
    ]
    return Page([] if suite else list(_headlines(data, rows)), sections)


def _headlines(data: JobData, rows: pd.DataFrame) -> Iterator[Headline]:
    checks, failed = data.summary[["checks", "checks_failed"]].iloc[0]
    if checks:
        yield Headline(f"{checks - failed:,} of {checks:,}", "required checks hold")
    totals = rows[rows["measure"] == "wait_total_min"]
    fluid = totals[totals["method"] == "fluid"]
    random = totals[totals["method"].isin(RANDOM_METHODS)]
    if len(fluid):
        left_out = caveat(data.summary, "wait_total_min")
        yield Headline(f"{number(fluid['simulated'].sum())} min", "total wait, simulated", left_out)
        yield Headline(f"{number(fluid['predicted'].sum())} min", "by the fluid formula")
        if len(random) == len(fluid):
            yield Headline(f"{number(random['predicted'].sum())} min", "by the random-arrival formula")
