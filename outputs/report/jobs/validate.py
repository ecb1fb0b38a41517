"""The page of a validation."""

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import table
from roadwatt.outputs.figures.studies.validation import agreement, convergence, fluid_curves, fluid_error
from roadwatt.outputs.report.page import PageSection, named
from roadwatt.outputs.terminal.validate import tables


def sections(data: JobData) -> list[PageSection]:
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
    return [
        PageSection("Formula and simulation", named(agreement), [words]),
        PageSection("The fluid formula", named(convergence, fluid_error, fluid_curves)),
        PageSection("Every comparison", tables=list(tables(data))),
    ]
