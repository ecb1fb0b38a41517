"""Storing the tables that are worked out from all of a job's replications together."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from roadwatt.outputs.store.folder import Folder
from roadwatt.outputs.store.results import ResultFolder, part_files
from roadwatt.outputs.store.writer import FileFormat
from roadwatt.studies.execution import jobs

if TYPE_CHECKING:
    import pandas as pd

    from roadwatt.outputs.analysis.job_data import JobData


def store_differences(folder: Folder) -> None:
    from roadwatt.outputs.analysis.uncertainty.variants import Variants

    store_overall(folder, "differences", lambda data: Variants(data).differences)


def store_overall(folder: Folder, table: str, rows_of: "Callable[[JobData], pd.DataFrame]") -> None:
    """In one file, named as the first of `summary`. It is written again whenever replications were added."""
    from roadwatt.outputs.analysis.job_data import JobData

    results = ResultFolder(folder.path)
    part = part_files(results, "summary")[0].stem
    if folder.has_part(part, table) and not folder.record.get("report_outdated"):
        return
    if len(rows := rows_of(JobData(results))):
        jobs.store_rows(folder, part, {table: {name: rows[name].to_numpy() for name in rows}}, FileFormat(), {})
