"""The table of gaps."""

import math
from collections.abc import Iterator

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.words import number


def tables(data: JobData) -> Iterator[TextTable]:
    yield gap_table(data)


def gap_table(data: JobData) -> TextTable:
    gaps = data.coverage.get("gaps", ())
    rows = (
        (
            data.name(gap["from"]),
            data.name(gap["to"]),
            *map(number, (gap["length_km"], gap["span_km"] or math.nan, gap["closable_km"])),
        )
        for gap in gaps
    )
    headers = ("From", "To", "Length (km)", "Stations apart (km)", "Candidates could close (km)")
    note = "A dash: there is no station on one side." if any(gap["span_km"] is None for gap in gaps) else ""
    return table("Gaps, the longest first", headers, rows, "coverage.json", 2, note)
