"""How the queue formulas fare beside the simulation."""

from collections.abc import Iterator

from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import Finding
from roadwatt.outputs.findings.jobs.plan import unserved_findings


def findings(data: JobData) -> Iterator[Finding]:
    yield from (Finding("Formulas", note) for note in data.whole("validation_notes")["note"])
    yield Finding("Unserved", caveat(data.summary, "wait_total_min", subject="Every wait here"), alert=True)
    if data.plan and "trips_unservable" not in data.summary:
        yield from unserved_findings(data.prediction)
