"""The table `sensitivity`, from the runs of Saltelli's design."""

import numpy as np
import pandas as pd

from roadwatt.models.uncertainty import saltelli
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.sweep_points import leading_measures
from roadwatt.outputs.store.tables import TABLES

_COLUMNS = list(TABLES["sensitivity"].columns)


def sensitivity_rows(data: JobData) -> pd.DataFrame:
    """For each measure that varies, from the base points in all of whose runs it has a value."""
    keys = data.info["options"]["order"]
    rows = []
    for measure in data.summary.select_dtypes("number").columns.difference([*keys, "replication"], sort=False):
        runs = data.summary.pivot(index="replication", columns="variant", values=measure)
        runs = runs[saltelli.variants(keys)].dropna()
        results = runs.to_numpy(np.float64)
        if len(runs) > 1 and np.isfinite(results).all() and results[:, :2].std() > 1e-9 * np.abs(results).max():
            found = saltelli.indices(results, runs.index.to_numpy())
            by_key = zip([*keys, saltelli.CHANCE], found.first_order, found.total, strict=True)
            rows += [(measure, key, *first_order, *total) for key, first_order, total in by_key]
    return pd.DataFrame(rows, columns=_COLUMNS)


def ranked_indices(data: JobData) -> dict[str, pd.DataFrame]:
    """For each of the chief measures that varies, its rows of `sensitivity`, the most telling key first."""
    data.require_job("sensitivity")
    rows = data.whole("sensitivity") if data.files("sensitivity") else pd.DataFrame(columns=_COLUMNS)
    rows = rows.sort_values("total", ascending=False, kind="stable")
    return {name: own for name in leading_measures(data) if len(own := rows[rows["measure"] == name])}
