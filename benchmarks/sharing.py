"""Caltech's car park in March 2019, beside ACN-Sim and under two rates. It needs ROADWATT_DATA.

The first row also needs `pip install acnportal`. The weight that `cheapest` gives a month's peak was chosen on a
made-up month. That expected cars never raise the peak was decided with this month in view.
"""

import os
import time
from collections.abc import Iterator
from datetime import datetime
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

import roadwatt
from benchmarks.measure import Row, check_same, faster, median_seconds
from roadwatt.models.charging.station import SHARING_RULES
from roadwatt.models.preparation import prepare
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.sim.engine import simulate

KW = 6.6
SITE_KW = 20
VOLTS = 208
STEP_MIN = 5
UNITS = 54


def _month(data: Path, changes: dict[str, Any]) -> MemorySink:
    keys = {
        "time": {"slot_min": STEP_MIN, "start": "2019-03-01 00:00", "days": 38},
        "visits": {"file": str(data / "charging/caltech_2019-03.csv"), "station": "Garage", "stay": "logged"},
        "charging": {"model": "power", "kw": KW},
        "stations": {"Garage": UNITS},
    }
    simulate(prepare(roadwatt.load(keys, changes)), 0, sink := MemorySink())
    return sink


def _in_acn_sim(sessions: pd.DataFrame) -> float:
    """The kWh delivered under least laxity first."""
    acnsim = import_module("acnportal.acnsim")
    algorithms = import_module("acnportal.algorithms")
    network = acnsim.ChargingNetwork()
    free_from = dict.fromkeys(map(str, range(UNITS)), 0)
    for unit in free_from:
        network.register_evse(acnsim.EVSE(unit, max_rate=1000 * KW / VOLTS), VOLTS, 0)
    network.add_constraint(acnsim.Current(list(free_from)), 1000 * SITE_KW / VOLTS)
    events = []
    for number, own in enumerate(sessions.sort_values("arrive_min").to_dict("records")):
        arrival, departure = (round(own[name] / STEP_MIN) for name in ("arrive_min", "end_min"))
        unit = min(free_from, key=free_from.__getitem__)
        free_from[unit] = departure
        battery = acnsim.Battery(own["wanted_kwh"], 0, KW)
        events.append(
            acnsim.PluginEvent(arrival, acnsim.EV(arrival, departure, own["wanted_kwh"], unit, str(number), battery))
        )
    rule = algorithms.SortedSchedulingAlgo(algorithms.least_laxity_first)
    start = datetime(2019, 3, 1)
    simulator = acnsim.Simulator(network, rule, acnsim.EventQueue(events), start, period=STEP_MIN, verbose=False)
    simulator.run()
    return float(acnsim.total_energy_delivered(simulator))


def _against_acn_sim(data: Path) -> Row:
    changes = {"charging.site_kw": SITE_KW, "charging.sharing": "least-laxity"}
    sessions = _month(data, changes).frame("sessions")
    theirs_kwh: list[float] = []
    seconds = median_seconds(lambda: _month(data, changes), lambda: theirs_kwh.append(_in_acn_sim(sessions)), repeats=3)
    check_same(sessions["energy_kwh"].sum(), theirs_kwh[0], 1e-3)
    work = f"`least-laxity` against ACN-Sim ({sessions['energy_kwh'].sum():,.0f} and {theirs_kwh[0]:,.0f} kWh)"
    return faster(work, seconds[0], seconds[1], 20)


def _under_rate(data: Path, rate: str, least: float) -> Row:
    def outcome(rule: str | dict[str, Any]) -> tuple[float, float, float]:
        start = time.perf_counter()
        month = _month(data, {"market.tariff": str(data / f"tariffs/{rate}.json"), "charging.sharing": rule})
        return (
            month.frame("bills")["total"].sum(),
            month.frame("summary")["charged_kwh"][0],
            time.perf_counter() - start,
        )

    plain, plain_kwh, _ = outcome("first-come")
    possible = plain - outcome("offline")[0]
    bill, kwh, seconds = outcome("cheapest")
    unlearnt = (plain - outcome({"name": "cheapest", "learn_days": 0})[0]) / possible
    captured = (plain - bill) / possible
    measured = (
        f"{captured:.0%} of {possible:,.0f} that `offline` saves on {plain:,.0f} ({unlearnt:.0%} without learning); "
        f"{kwh / plain_kwh:.2%} of the energy; {seconds:.0f} s"
    )
    met = captured >= least and kwh >= 0.99 * plain_kwh and seconds < 30
    return Row(f"`cheapest` under {rate}", measured, f"{least:.0%}; 99%; 30 s", met)


def run() -> Iterator[Row]:
    if not os.environ.get("ROADWATT_DATA"):
        return
    data = Path(os.environ["ROADWATT_DATA"])
    if find_spec("acnportal"):
        yield _against_acn_sim(data)
    for site_kw in (20, 30):
        rules = [rule for rule in SHARING_RULES if rule != "cheapest"]
        months = (_month(data, {"charging.site_kw": site_kw, "charging.sharing": rule}) for rule in rules)
        shares = [month.frame("summary")["delivered_share"][0] for month in months]
        measured = ", ".join(f"{rule} {share:.2%}" for rule, share in zip(rules, shares, strict=True))
        yield Row(f"Delivered on {site_kw} kW", measured, "none above `offline`", max(shares) <= shares[-1] + 1e-6)
    yield _under_rate(data, "pge_bev2s", 0.6)
    yield _under_rate(data, "sce_tou8_d", 0.85)
