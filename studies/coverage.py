"""The job `coverage`: where the stations that stand break the rules. Nothing is planned or simulated."""

from dataclasses import replace

from roadwatt.models.arrays import one_row
from roadwatt.models.errors import InputError
from roadwatt.models.preparation import coverage_of
from roadwatt.models.roads.rules import PRESETS
from roadwatt.models.scenario import Scenario
from roadwatt.outputs.results import Results
from roadwatt.outputs.store.writer import FileFormat
from roadwatt.studies.execution import jobs
from roadwatt.studies.execution.region import coverage_tables
from roadwatt.studies.run import Options


def coverage(scenario: Scenario, options: Options) -> Results:
    """Looks at `stations` or, without those, at `planner.existing`."""
    if scenario.rules is None:
        raise InputError(
            f"rules: there are none to check. Add a preset ({', '.join(PRESETS)}), or your own, as in "
            "rules: {max_gap_km: 60, min_units: 2, min_kw: 150}."
        )
    if scenario.layout is None:
        planner = scenario.planner
        scenario = replace(scenario, layout=planner.existing, equipment=planner.existing_equipment)
    with jobs.open_job("coverage", scenario, {}, options.out, options.force) as folder:
        jobs.with_layout(scenario, folder, options.progress)
        if not folder.has_part(part := jobs.part_name(0)):
            gaps, summary = coverage_tables(coverage_of(scenario))
            file_format = FileFormat(jobs.kept_tables(None), scenario.clock.timezone)
            jobs.store_rows(folder, part, {"gaps": gaps, "summary": one_row(summary)}, file_format, {})
        return jobs.finish(folder, options.report, options.progress, replications=1)
