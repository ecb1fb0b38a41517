"""A result folder as figures and pages read it: small tables once, large ones a batch at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.errors import InputError
from roadwatt.models.roads.attaching import is_position_name
from roadwatt.outputs.analysis.catalogue import measures_in
from roadwatt.outputs.analysis.intervals import Estimate
from roadwatt.outputs.analysis.measures import Measure, occurs
from roadwatt.outputs.analysis.prediction import Prediction
from roadwatt.outputs.analysis.ranking import Ranking, electricity_cost, ranked, with_merits
from roadwatt.outputs.store.results import ResultFolder, part_files, replication_of, stored_json

T = TypeVar("T")
ROUND_MIN = (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440)
MOST_STATION_REPLICATIONS = 1000
_BATCH_ROWS = 200_000


class NotApplicableError(InputError):
    """The results hold nothing for a figure to show. A report leaves that figure out."""


class JobData:
    """The results of one job, with what has been read of them kept for the next figure or sentence."""

    def __init__(self, results: ResultFolder) -> None:
        self.results = results
        self.info = results.info
        self.job: str = self.info["job"]
        self.currency: str = self.info.get("scenario", {}).get("currency") or ""
        self.measures: dict[str, Measure] = measures_in(self.currency)
        self._files: dict[str, list[Path]] = {}
        self._made: dict[Callable[..., Any], Any] = {}

    def once(self, make: "Callable[[JobData], T]") -> T:
        """`make(self)`, worked out only the first time that it is asked for."""
        if make not in self._made:
            self._made[make] = make(self)
        return cast(T, self._made[make])

    def say(self, column: str) -> str:
        """A measure of `summary` for a sentence, with its unit and interval."""
        return self.measures[column].say(self.summary)

    def money(self, amount: Estimate | float, digits: int = 4) -> str:
        return replace(self.measures["total_cost"], digits=digits).say(amount)

    def require(self, holds: object, what: str) -> None:
        if not holds:
            raise NotApplicableError(f"{self.results.path}: this figure needs {what}.")

    def require_job(self, *jobs: str) -> None:
        self.require(self.job in jobs, f"the results of {' or '.join(jobs)}, and these are of {self.job}")

    def files(self, table: str) -> list[Path]:
        if table not in self._files:
            self._files[table] = part_files(self.results, table)
        return self._files[table]

    def beside(self, file: Path, table: str) -> list[Path]:
        """Another table's file of the same replication, if it has one."""
        return [own for own in self.files(table) if own.name == file.name]

    def needed(self, table: str) -> list[Path]:
        keep = self.info["options"].get("keep", "all")
        why = (
            "which these results do not have" if keep == "all" or table in keep.split(",") else "which --keep left out"
        )
        self.require(self.files(table), f"the table {table}, {why}")
        return self.files(table)

    def whole(self, table: str) -> pd.DataFrame:
        """A table of few rows."""
        self.needed(table)
        return self.results.table(table)

    @property
    def has_trips(self) -> bool:
        """False where cars only visit stations. With no roads to plan, the network's cost then says nothing."""
        return bool(self.info["scenario"].get("demand"))

    @property
    def wait_limit_min(self) -> float:
        """0 if there is none, which the record spells as text."""
        limit = self.info["scenario"]["planner"]["max_wait_min"]
        return 0.0 if isinstance(limit, str) else float(limit)

    @property
    def v_limit_pu(self) -> float:
        return float(self.info["scenario"]["grid"]["v_min_pu"])

    @cached_property
    def clock(self) -> Clock:
        clock = self.info["clock"]
        return Clock(**{**clock, "start": datetime.fromisoformat(clock["start"])})

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Empty if nothing has finished."""
        summary = self.results.table("summary") if self.files("summary") else pd.DataFrame()
        if occurs(summary, "demand_charge") or occurs(summary, "fixed_charge"):
            summary = summary.assign(electricity_cost=electricity_cost(summary))
        return with_merits(summary) if self.job == "compare" and len(summary) else summary

    @cached_property
    def ranking(self) -> Ranking:
        self.require_job("compare")
        self.needed("summary")
        return ranked(self.summary.set_index("replication"))

    @cached_property
    def plan(self) -> dict[str, Any]:
        """Empty without one."""
        return stored_json(self.results, "plan.json") or {}

    @cached_property
    def coverage(self) -> dict[str, Any]:
        """The content of `coverage.json`; empty without `rules`."""
        return stored_json(self.results, "coverage.json") or {}

    @cached_property
    def prediction(self) -> Prediction:
        """Only where there is a plan."""
        existing = {
            node: units for node, units in self.roads.get("existing", {}).items() if node in self.plan["layout"]
        }
        return Prediction(self.plan, self.currency, self.wait_limit_min, self.name, existing)

    @property
    def limited_measure(self) -> str:
        """The wait that is held to `max_wait_min`."""
        return self.prediction.limited_measure if self.plan else "wait_p99_min"

    @cached_property
    def roads(self) -> dict[str, Any]:
        return stored_json(self.results, "map.json") or {}

    @cached_property
    def station_rows(self) -> pd.DataFrame:
        """`station_summary` in a run, and else empty."""
        files = self.files("station_summary")[:MOST_STATION_REPLICATIONS] if self.job == "run" else []
        if not files:
            return pd.DataFrame({"station": []})
        return self.results.table("station_summary", replications=[replication_of(file) for file in files])

    @cached_property
    def stations(self) -> dict[str, pd.DataFrame]:
        """`station_rows` by station."""
        return dict(list(self.station_rows.groupby("station", sort=False)))

    @cached_property
    def station_means(self) -> pd.DataFrame:
        """`station_rows` as means over the replications, indexed by station."""
        return self.station_rows.groupby("station", sort=False).mean()

    @cached_property
    def layout(self) -> dict[str, int]:
        return {node: int(units) for node, units in self.station_means.get("units", {}).items()} or self.plan.get(
            "layout", {}
        )

    def name(self, node: str) -> str:
        """The node's place name, with its own name unless that is only a position."""
        label = self.labels.get(node, node)
        return label if label == node or is_position_name(node) else f"{label} ({node})"

    @cached_property
    def labels(self) -> dict[str, str]:
        """What a map calls each node. One that has only a position is known by its road and the nearest place."""
        nodes = self.roads.get("nodes", ())
        labels = {node: label or node for node, label in zip(nodes, self.roads.get("labels") or nodes, strict=True)}
        on_roads = {node: f"{road}, {labels[node]}" for node, road in self.road_at.items() if is_position_name(node)}
        return labels | on_roads

    @cached_property
    def road_at(self) -> dict[str, str]:
        """By node, the number of its busiest road. A node on a nameless link takes that of the link's other end."""
        roads = self.roads
        if not roads.get("road_names"):
            return {}
        trips = roads.get("trips_per_day") or roads["length_km"]
        links = sorted(zip(trips, roads["road_names"], roads["tail"], roads["head"], strict=True))
        found = {end: name for _, name, *ends in links if name for end in ends}
        for _ in range(2):  # A station's spur may leave from a node that was itself added.
            found = {head: found[tail] for _, name, tail, head in links if not name and tail in found} | found
        return {roads["nodes"][node]: name for node, name in found.items()}

    def predicted_wait_min(self, node: str) -> float:
        return self.prediction.wait_at(node)

    def origin(self, files: Sequence[Path]) -> str:
        """A sentence on which replications a figure was drawn from; none if there is only one."""
        count = self.summary["replication"].nunique()
        if count == 1:
            return ""
        if len(files) == 1:
            return f" From replication {replication_of(files[0])} alone, of {count:,}."
        if len(files) < count:
            return f" From the first {len(files):,} of {count:,} replications."
        return f" From {'both' if count == 2 else f'all {count:,}'} replications."

    @property
    def station_origin(self) -> str:
        return self.origin(self.files("station_summary")[:MOST_STATION_REPLICATIONS]) if self.stations else ""


class Bins:
    """The slots of one replication, grouped for a figure into at most `most` steps, of a round length if possible."""

    def __init__(self, data: JobData, file: Path, most: int = 400) -> None:
        slots = int(pd.concat(batches(data.beside(file, "summary"), ["slots"]))["slots"].max())
        least = math.ceil(slots / most)
        slot_min = data.clock.slot_min
        round_ones = (size for size in range(least, 2 * least) if size * slot_min in ROUND_MIN)
        size = next(round_ones, least)
        if size * slot_min > 180 and (DAY_MIN / slot_min).is_integer():
            # Parts of a day would alternate between day and night, and hide the trend.
            size = math.ceil(least * slot_min / DAY_MIN) * round(DAY_MIN / slot_min)
        self.slots = size
        """In a step."""
        self.count = math.ceil(slots / self.slots)
        self.edges_min: Floats = np.minimum(np.arange(self.count + 1.0) * self.slots, slots) * slot_min
        self.hours: Floats = np.diff(self.edges_min) / 60

    def add_to(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(step=rows["slot"] // self.slots)


def batches(files: Sequence[Path], columns: Sequence[str]) -> Iterator[pd.DataFrame]:
    """The files' rows, about `_BATCH_ROWS` at a time. Files without rows give one empty batch."""
    held: list[pa.Table] = []
    count = 0
    for piece in _pieces(files, columns):
        if count >= _BATCH_ROWS:
            yield pa.concat_tables(held).to_pandas()
            held = []
            count = 0
        held.append(piece)
        count += len(piece)
    if held:
        yield pa.concat_tables(held).to_pandas()


def _pieces(files: Sequence[Path], columns: Sequence[str]) -> Iterator[pa.Table]:
    for file in files:
        try:
            with pq.ParquetFile(file) as parquet:
                if not parquet.metadata.num_rows:
                    yield parquet.read(columns, use_threads=False)
                for batch in parquet.iter_batches(_BATCH_ROWS, columns=columns, use_threads=False):
                    yield pa.Table.from_batches([batch])
        except (pa.ArrowInvalid, OSError) as error:
            raise InputError(f"{file} is damaged: {error}") from None


def reduced(
    files: Sequence[Path],
    columns: Sequence[str],
    by: Sequence[str],
    how: str = "sum",
    derive: Callable[[pd.DataFrame], pd.DataFrame] = lambda rows: rows,
) -> pd.DataFrame:
    """The `sum`, `min` or `max` of the other columns for each value of `by`, without ever holding the table whole."""
    total: list[pd.DataFrame] = []
    for rows in batches(files, columns):
        own = derive(rows).groupby(list(by), sort=False).agg(how)
        total = [pd.concat([*total, own]).groupby(level=list(by), sort=False).agg(how) if total else own]
    return total[0]
