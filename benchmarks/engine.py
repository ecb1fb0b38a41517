"""The engine against textbook SimPy, Ciw and pandapower, on the same work."""

import tempfile
from collections.abc import Callable, Generator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import simpy

import roadwatt
from benchmarks.measure import Row, check_same, faster, median_seconds
from roadwatt.models.grid.power_flow import PowerFlow
from roadwatt.models.preparation import prepare
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.sim.engine import simulate
from roadwatt.studies.execution.jobs import with_plan

Trip = tuple[float, list[tuple[float, str, float]], float]
"""Departure; the drive to, the name of and the energy at each stop; the last drive."""


@cache
def benchmark_plan() -> roadwatt.Plan:
    return roadwatt.plan("benchmark")


def traffic_only(overrides: dict[str, Any] | None = None) -> roadwatt.Scenario:
    bare = dict.fromkeys(("grid", "microgrids", "market", "outages"))
    return prepare(with_plan(roadwatt.load("benchmark", bare | (overrides or {})), benchmark_plan()))


def in_memory(scenario: roadwatt.Scenario, replication: int = 0) -> MemorySink:
    sink = MemorySink()
    simulate(scenario, replication, sink)
    return sink


def textbook(trips: list[Trip], units: dict[str, int]) -> list[tuple[int, str, float, float, float, float]]:
    """A process for each car, a `Resource` for each station and a record for each stop."""
    env = simpy.Environment()
    stations = {name: simpy.Resource(env, count) for name, count in units.items()}
    records = []

    def car(number: int, stops: list[tuple[float, str, float]], last_min: float) -> Generator[simpy.Event, Any, None]:
        for drive_min, name, kwh in stops:
            yield env.timeout(drive_min)
            arrive_min = env.now
            with stations[name].request() as unit:
                yield unit
                start_min = env.now
                yield env.timeout(20)
            records.append((number, name, arrive_min, start_min, env.now, kwh))
        yield env.timeout(last_min)

    def source() -> Generator[simpy.Event, Any, None]:
        for number, (depart_min, stops, last_min) in enumerate(trips):
            yield env.timeout(max(depart_min - env.now, 0))
            env.process(car(number, stops, last_min))

    env.process(source())
    env.run()
    return records


def _trips_of(sink: MemorySink) -> list[Trip]:
    trips = sink.frame("trips").sort_values("trip")
    left_min = trips.depart_min.tolist()
    stops: list[list[tuple[float, str, float]]] = [[] for _ in left_min]
    for stop in sink.frame("sessions").sort_values("end_min").itertuples():
        stops[stop.trip].append((max(stop.arrive_min - left_min[stop.trip], 0), stop.station, stop.energy_kwh))
        left_min[stop.trip] = stop.end_min
    return list(zip(trips.depart_min.tolist(), stops, (trips.arrive_min - left_min).tolist(), strict=True))


def _empty_timeouts(count: int) -> None:
    env = simpy.Environment()

    def ticks() -> Generator[simpy.Event, Any, None]:
        for _ in range(count):
            yield env.timeout(1)

    env.run(env.process(ticks()))


def _day() -> list[Row]:
    scenario = traffic_only()
    plan = benchmark_plan()
    sink = in_memory(scenario)
    trips = _trips_of(sink)
    sessions = sink.frame("sessions")
    records = textbook(trips, plan.layout)
    check_same(len(records), len(sessions))
    check_same(sum(start - arrive for _, _, arrive, start, _, _ in records), sessions.wait_min.sum())
    events = 2 * len(sessions)
    with tempfile.TemporaryDirectory() as folder:
        stored = Path(folder, "plan")
        roadwatt.run(scenario, out=stored, report=False, keep="summary")

        def in_full(policy: str = "multi-online") -> roadwatt.Results:
            settings = {"stations": stored / "plan.json", "policy": policy}
            return roadwatt.run("benchmark", set=settings, out=Path(folder, "full"), force=True, report=False)

        check_same(in_full().summary.charged_kwh[0], sessions.energy_kwh.sum())
        theirs, ours, full, adaptive, floor = median_seconds(
            lambda: textbook(trips, plan.layout),
            lambda: in_memory(scenario),
            in_full,
            lambda: in_full("adaptive"),
            lambda: _empty_timeouts(events),
            repeats=21,
        )
    return [
        faster(f"A day's traffic ({len(trips):,} trips) against textbook SimPy", ours, theirs, 4),
        faster("The day in full, from files to Parquet, against the same", full, theirs, 3.5),
        at_most("The day in full under adaptive against multi-online", adaptive, full, 1.5),
        Row(f"The traffic against {events:,} empty SimPy timeouts", f"{ours / floor:.1f} times the time", "none", True),
    ]


def at_most(work: str, seconds: float, base_s: float, times: float | None) -> Row:
    measured = f"{seconds / base_s:.2f} times the time ({seconds:.3g} s against {base_s:.3g} s)"
    return Row(work, measured, f"at most {times:g}" if times else "none", seconds <= (times or float("inf")) * base_s)


def one_station(units: int, demand: dict[str, Any], hours: float, **charging: Any) -> roadwatt.Scenario:
    roads = {"edges": [["A", "B", 100]]}
    keys = {"time": {"hours": hours}, "roads": roads, "demand": demand, "stations": {"A": units}, "charging": charging}
    return prepare(roadwatt.load(keys))


def _against_ciw(model: str, times: float | None) -> Row:
    import ciw

    scenario = one_station(100, {"flows": [["A", "B", 285]]}, 351, model=model)
    sessions = in_memory(scenario).frame("sessions").sort_values("trip")
    gaps = [*np.diff(sessions.arrive_min, prepend=0).tolist(), float("inf")]
    durations = (sessions.end_min - sessions.start_min).tolist()
    waits: list[float] = []

    def theirs() -> None:
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Sequential(gaps)],
            service_distributions=[ciw.dists.Sequential(durations)],
            number_of_servers=[100],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_customers(len(durations))
        waits[:] = [record.waiting_time for record in simulation.get_all_records()]

    ciw_s, ours = median_seconds(theirs, lambda: in_memory(scenario), repeats=7)
    check_same(sum(waits), sessions.wait_min.sum())
    return faster(f"One station, {len(sessions):,} cars with {model} charge times, against Ciw", ours, ciw_s, times)


def _against_pandapower() -> Row:
    import pandapower
    from pandapower.networks import case33bw

    grid = roadwatt.load({"grid": {"case": "ieee33"}}).grid
    assert grid
    feeder = grid.feeder
    net = case33bw()
    profile = np.linspace(0.5, 1.2, 72)
    losses_kw = np.zeros((2, len(profile)))

    def theirs() -> None:
        for slot, scaling in enumerate(profile):
            net.load["scaling"] = scaling
            pandapower.runpp(net, numba=False)
            losses_kw[0, slot] = 1000 * net.res_line.pl_mw.sum()

    def ours() -> None:
        flows = PowerFlow(feeder).solve(np.outer(profile, feeder.load_kw), np.outer(profile, feeder.load_kvar))
        losses_kw[1] = flows.loss_kw

    pandapower_s, own_s = median_seconds(theirs, ours, repeats=3)
    check_same(*losses_kw.sum(axis=1))
    return faster("Power flows of a day's 72 slots against pandapower (without numba)", own_s, pandapower_s, 50)


def _long_line() -> Row:
    """The same 100,000 cars at a station that serves one every 0.2 minutes, with an early rush that builds the line."""
    works: list[Callable[[], object]] = []
    for line in (50, 50_000):
        car = np.arange(100_000)
        depart_min = 0.2 * np.maximum(car - line - 100, car / 10)
        scenario = one_station(100, {"trips": [["A", "B", minute] for minute in depart_min.tolist()]}, 336)
        sink = in_memory(scenario)
        check_same(sink.frame("stations").queue_mean.max(), line + 50, rel=51 / line)
        check_same(sink.frame("summary").trips_unfinished[0], 0)
        works.append(partial(in_memory, scenario))
    short, long = median_seconds(*works, repeats=15)
    return Row(
        "50,000 cars in line against 50",
        f"{long / short:.2f} times the time",
        "no more, within 10% noise",
        long < 1.1 * short,
    )


def run() -> list[Row]:
    return [*_day(), _against_ciw("fixed", 8), _against_ciw("exponential", None), _against_pandapower(), _long_line()]
