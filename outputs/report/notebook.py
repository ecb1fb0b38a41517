"""What a notebook shows of results and of a plan: the findings and tables that the command line prints."""

from collections.abc import Iterable
from dataclasses import replace

from roadwatt.models.plan import Plan
from roadwatt.outputs import jobs
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.prediction import Prediction
from roadwatt.outputs.content import Finding, TextTable
from roadwatt.outputs.findings.jobs.plan import prediction_findings
from roadwatt.outputs.report.markup import render
from roadwatt.outputs.store.results import ResultFolder
from roadwatt.outputs.terminal.plan import planned_stations
from roadwatt.outputs.words import short

_MOST_ROWS = 20


def results_html(results: ResultFolder) -> str:
    data = JobData(results)
    headlines = (Finding(own.value, ". ".join(filter(None, (own.what, own.caveat)))) for own in jobs.headlines_of(data))
    warnings = (Finding("Warning", text, alert=True) for text in jobs.warnings_of(data))
    return _summary(
        f"{jobs.JOBS[data.job]}: {short(jobs.title_of(data), 200)}",
        "; ".join(jobs.facts_of(data)),
        [*headlines, *jobs.findings_of(data), *warnings],
        jobs.tables_of(data),
        f"Tables in {results.path}: {', '.join(results.tables) or 'none'}.",
    )


def plan_html(plan: Plan) -> str:
    prediction = Prediction(replace(plan, shares=()).as_dict())
    more = "See .layout and .forecast; give it as stations to simulate it."
    return _summary(
        "Plan",
        "predictions for a day",
        prediction_findings(prediction),
        [planned_stations(prediction, prediction.plan["equipment"])],
        more,
    )


def _summary(title: str, facts: str, findings: Iterable[Finding], tables: Iterable[TextTable], more: str) -> str:
    shown = [table.cut(_MOST_ROWS) for table in tables if table.rows]
    return render("notebook.html", title=title, facts=facts, findings=list(findings), tables=shown, more=more)
