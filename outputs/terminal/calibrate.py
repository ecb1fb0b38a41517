"""The table of a calibration's scores."""

import math
from collections.abc import Iterator

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import TextTable, table
from roadwatt.outputs.findings.jobs.calibrate import scores_of

_ESTIMATES = {"": "The fit, held out", "_by_units": "Counting units, held out", "_fitted": "The fit, where it saw"}


def tables(data: JobData) -> Iterator[TextTable]:
    scores = scores_of(data)
    rows = (
        (label, *(_shown(scores.get(f"{name}{suffix}", math.nan)) for name in ("rank", "error", "square_error")))
        for suffix, label in _ESTIMATES.items()
        if "error" in scores
    )
    note = "Rank is Spearman's correlation. An error is the sum of the absolute errors over the measured sum."
    headers = ("Estimate", "Rank", "Error by station", "Error by 55 km square")
    yield table("Sessions, against those measured", headers, rows, "summary", note=note)


def _shown(score: float) -> str:
    return "–" if math.isnan(score) else f"{score:.2f}"
