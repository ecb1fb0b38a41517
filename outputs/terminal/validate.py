"""The table of a validation."""

from collections.abc import Iterator

from roadwatt.outputs.analysis.catalogue import measure_of
from roadwatt.outputs.analysis.comparisons import method_name, simulated
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.words import number, with_interval


def tables(data: JobData) -> Iterator[TextTable]:
    """Every comparison of a formula with the simulation, with those that fail first."""
    rows = data.whole("validation")
    suite = "scenario" not in data.info
    rows = rows.assign(fails=rows["required"] & ~rows["agrees"]).sort_values("fails", ascending=False, kind="stable")
    cells = (
        (
            row.case if suite else data.name(row.station),
            measure_of(row.measure).label,
            method_name(row.method),
            number(row.predicted, 4),
            with_interval(value, digits=4),
            _verdict(row.agrees, row.required),
        )
        for row, value in zip(rows.itertuples(), simulated(rows), strict=True)
    )
    headers = ("Case" if suite else "Station", "Measure", "Method", "Formula", "Simulated", "Verdict")
    note = (
        "Intervals allow for the number of comparisons. An approximate formula may differ from the simulation; "
        "only one that should be exact can fail."
    )
    yield table("Formula beside simulation", headers, cells, "the table validation", 3, note)


def _verdict(agrees: bool, required: bool) -> str:
    if agrees:
        return "agrees"
    return "FAILS" if required else "differs"
