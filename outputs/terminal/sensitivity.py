"""The table of a sensitivity study."""

from collections.abc import Iterator

from roadwatt.outputs.analysis.intervals import Estimate
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.uncertainty.sobol import ranked_indices
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.words import with_interval


def tables(data: JobData) -> Iterator[TextTable]:
    rows = (
        (data.measures[column].title, own["key"], _index(own, "first_order"), _index(own, "total"))
        for column, indices in data.once(ranked_indices).items()
        for own in indices.to_dict("records")
    )
    headers = ("Measure", "Key", "Alone (%)", "With others (%)")
    note = "Shares of the measure's variance: Sobol's first-order and total indices, with 95% intervals."
    yield table("What each measure depends on", headers, rows, "the table sensitivity", 2, note)


def _index(row: dict[str, float], kind: str) -> str:
    mean, low, high = (round(100 * row[kind + end], 1) for end in ("", "_low", "_high"))
    return with_interval(Estimate(mean, low, high, 0))
