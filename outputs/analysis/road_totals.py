"""A row for each stretch of road, and the totals for each road that has a number."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from roadwatt.outputs.analysis.job_data import JobData

NO_NUMBER = "Other roads"


def stretches(data: JobData) -> pd.DataFrame:
    """Each road once, indexed by its link in `map.json`. Older results do not say which link that is."""
    return stretches_of(data.roads, data.coverage)


def stretches_of(roads: dict[str, Any], coverage: dict[str, Any]) -> pd.DataFrame:
    ends = np.sort([roads["tail"], roads["head"]], axis=0)
    links = (
        roads.get("links") or list(map(int, roads.get("shapes", ()))) or np.unique(ends, axis=1, return_index=True)[1]
    )
    nodes = np.array(roads["nodes"], dtype=object)
    table = pd.DataFrame(
        {
            "road": roads.get("road_names") or "",
            "from": nodes[roads["tail"]],
            "to": nodes[roads["head"]],
            "length_km": roads["length_km"],
            "trips_per_day": roads.get("trips_per_day", np.nan),
        }
    ).iloc[links]
    gaps: defaultdict[int, float] = defaultdict(float)
    for gap in coverage.get("gaps", ()):
        for link, start, end in gap["parts"]:
            gaps[link] += abs(end - start) * roads["length_km"][link]
    return table.assign(under_rules=table.index.isin(coverage.get("regulated_links", ())), gap_km=table.index.map(gaps))


def road_totals(data: JobData, stations: pd.DataFrame) -> pd.DataFrame:
    """By road, those with the most driving first. `stations` has the columns of `MappedStation`."""
    rows = data.once(stretches).replace({"road": {"": NO_NUMBER}})
    totals = rows.assign(trip_km=rows["length_km"] * rows["trips_per_day"]).groupby("road")
    totals = totals[["length_km", "trip_km", "gap_km"]].sum(min_count=1)
    numbers = stations[["units", "new_units", "sessions_per_day", "wait_mean_min"]].astype(float)
    numbers = numbers.assign(stations=1, waited_min=numbers["sessions_per_day"] * numbers["wait_mean_min"])
    by_road = numbers.groupby(stations["road"].fillna(NO_NUMBER)).sum(min_count=1)
    totals = totals.join(by_road, how="outer").fillna({"stations": 0, "units": 0})
    totals = totals.assign(
        trips_per_day=totals["trip_km"] / totals["length_km"],
        wait_mean_min=totals["waited_min"] / totals["sessions_per_day"],
    ).sort_values(["trip_km", "length_km"], ascending=False)
    columns = ["length_km", "trips_per_day", "stations", "units", "new_units", "sessions_per_day", "wait_mean_min"]
    return totals[[*columns, *(["gap_km"] if data.coverage else [])]].dropna(axis=1, how="all").rename_axis("road")
