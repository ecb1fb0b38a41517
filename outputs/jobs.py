"""The jobs whose results can be shown.

To add one, give it a line in `JOBS` and in `HEADLINES`, and three modules of its name: `findings/jobs/<job>.py` with
`findings(data)`, `terminal/<job>.py` with `tables(data)`, and `report/jobs/<job>.py` with `sections(data)`. They are
imported only when needed, so that printing a summary never waits for matplotlib.
"""

from collections.abc import Iterator
from importlib import import_module
from itertools import islice
from typing import TYPE_CHECKING

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import Finding, Headline, TextTable
from roadwatt.outputs.findings.fitted import fitted_findings
from roadwatt.outputs.headlines import HEADLINES
from roadwatt.outputs.words import counted, duration

if TYPE_CHECKING:
    from roadwatt.outputs.report.page import PageSection

JOBS = {
    "run": "Simulation",
    "plan": "Plan",
    "compare": "Policy comparison",
    "validate": "Queue validation",
    "sweep": "Sweep",
    "size": "Battery and solar sizing",
    "coverage": "Coverage",
    "calibrate": "Calibration",
    "rollout": "Rollout",
    "sensitivity": "Sensitivity",
    "scenarios": "Comparison of scenarios",
}
_MOST_HEADLINES = 5


def findings_of(data: JobData) -> list[Finding]:
    """With those of one topic together, and notes last."""
    job = _shown_as(data)
    found: list[Finding] = list(import_module(f"roadwatt.outputs.findings.jobs.{job}").findings(data)) if job else []
    found += fitted_findings(data)
    topics = [finding.topic for finding in found]
    found.sort(key=lambda finding: (finding.topic == "Note", topics.index(finding.topic)))
    return [finding for finding in found if finding.text]


def tables_of(data: JobData) -> list[TextTable]:
    """The few that a short summary has room for."""
    job = _shown_as(data)
    return [own for own in import_module(f"roadwatt.outputs.terminal.{job}").tables(data) if own.rows] if job else []


def headlines_of(data: JobData) -> list[Headline]:
    job = _shown_as(data)
    return list(islice(HEADLINES[job](data), _MOST_HEADLINES)) if job else []


def sections_of(data: JobData) -> "list[PageSection]":
    """The first map or figure among them goes on the first screen."""
    job = _shown_as(data)
    return list(import_module(f"roadwatt.outputs.report.jobs.{job}").sections(data)) if job else []


def title_of(data: JobData) -> str:
    return str(data.info["name"]) if "scenario" in data.info else "The standard suite"


def facts_of(data: JobData) -> Iterator[str]:
    """The period and the replications that the figures stand for."""
    info = data.info
    job = info["options"].get("job", data.job)
    varied = info["options"].get("vary", ())
    if job == "plan":
        yield "predictions for a day"
    elif job == "rollout" and "rollout" in info:
        yield f"{info['scenario']['rollout']['years'][0]} until {info['rollout']['until']}"
    elif "clock" in info and job != "coverage" and not any(key.startswith("time") for key in varied):
        start = data.clock.local(0)
        yield f"{duration(data.clock.horizon_min)} from {start.day} {start:%B %Y}"
    if job in ("run", "compare") and len(data.summary):
        count = data.summary["replication"].nunique()
        yield counted(count, "replication")
        yield "means, with 95% intervals in brackets" if count > 1 else "chance is not measured"


def warnings_of(data: JobData) -> Iterator[str]:
    if not data.info["complete"]:
        state = "This shows only what has finished" if len(data.summary) else "No replication has finished"
        yield f"The job is incomplete. {state}. Give the same command again to do the rest."
    yield from data.info.get("warnings", ())


def _shown_as(data: JobData) -> str | None:
    """A run that was stopped before its first replication may still have a plan to show."""
    if data.job != "plan" and data.files("stages" if data.job == "rollout" else "summary"):
        return "sweep" if data.job == "scenarios" else data.job
    return "plan" if data.plan and data.job in ("plan", "run") else None
