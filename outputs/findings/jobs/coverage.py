"""Which stations `coverage` looked at, and where they break the rules."""

from collections.abc import Iterator

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import Finding
from roadwatt.outputs.findings.coverage import rule_findings


def findings(data: JobData) -> Iterator[Finding]:
    yield from rule_findings(data)
    if data.info["scenario"]["stations"] is None:
        if data.coverage["stations"]:
            yield Finding("Stations", "These are the ones under planner.existing. Nothing was planned.")
        else:
            yield Finding("Stations", "None is given. List them under stations or planner.existing.", alert=True)
