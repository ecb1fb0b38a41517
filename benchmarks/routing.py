"""The time that a day takes under each routing, and what `queue-aware` saves when the busiest station is out."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

import roadwatt
from benchmarks.engine import at_most, benchmark_plan, in_memory, traffic_only
from benchmarks.measure import Row, check_same, median_seconds
from roadwatt.models.preparation import prepare
from roadwatt.outputs.analysis.intervals import estimate
from roadwatt.outputs.words import with_interval
from roadwatt.studies.execution.jobs import with_plan

REPLICATIONS = 10


def run() -> list[Row]:
    """The plan's units suit its own itineraries, so `quickest` overloads them even without an outage."""
    planned = benchmark_plan().layout
    unlimited = prepare(replace(traffic_only({"routing": "quickest"}), layout=dict.fromkeys(planned, 10_000)))
    peaks = in_memory(unlimited).frame("stations").groupby("station").busy_mean.max()
    ample = {node: math.ceil(1.1 * peaks[node]) + 2 for node in planned}
    return [*_speed(), *_rows("units for the quickest ways", ample), *_rows("the plan's units", planned)]


def _speed() -> list[Row]:
    """`planned` runs on the steered plan, and the others on that for `choice`. The equilibrium is found only once."""
    settings = {"microgrids": None, "market": None, "outages": None, "grid.scale": 90, "planner.max_units": 200}
    steered, free = (roadwatt.plan("benchmark", set=settings | {"routing": name}) for name in (None, "choice"))
    days = [
        partial(in_memory, prepare(with_plan(roadwatt.load("benchmark", settings | {"routing": routing}), plan)), 1)
        for routing, plan in (("planned", steered), ("choice", free), ("queue-aware", free))
    ]
    planned, choice, aware = median_seconds(*days, repeats=7)
    return [
        at_most("A day under choice against planned", choice, planned, 1.5),
        at_most("A day under queue-aware against planned", aware, planned, 4),
    ]


def _rows(name: str, layout: dict[str, int]) -> list[Row]:
    calm = in_memory(prepare(replace(traffic_only({"routing": "quickest"}), layout=layout)))
    busiest = calm.frame("sessions").station.mode()[0]
    outage = [{"station": busiest, "start_min": 480, "minutes": 360}]
    travel_min, delay_min = np.zeros((2, 2, REPLICATIONS))
    for row, routing in enumerate(("quickest", "queue-aware")):
        scenario = prepare(replace(traffic_only({"routing": routing, "outages": outage}), layout=layout))
        for replication in range(REPLICATIONS):
            sink = in_memory(scenario, replication)
            trips = sink.frame("trips")
            summary = sink.frame("summary").iloc[0]
            check_same(summary.trips_unservable, 0)
            # A trip that never ends counts until the run does.
            travel_min[row, replication] = (trips.arrive_min.fillna(summary.slots * 20) - trips.depart_min).sum()
            delay_min[row, replication] = summary.wait_total_min + summary.paused_total_min
    rows = []
    for what, minutes in (("Waiting and pauses", delay_min), ("Door-to-door time", travel_min)):
        saved = estimate(minutes[0] - minutes[1])
        measured = f"{minutes[0].mean():,.0f} min by quickest; queue-aware saves {with_interval(saved, 'min')}"
        rows.append(Row(f"{what}, {name}, station {busiest} out", measured, "a saving, beyond doubt", saved.low > 0))
    return rows
