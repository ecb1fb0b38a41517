"""Policies under two published rates on a year of EPFL's log, and the end of a run with large batteries.

`adaptive` was tuned on Perth's log and on made-up visits (seeds 1 and 7), and its planning for the end on seed 5.
Neither EPFL's log nor the seed here had a part in that.
"""

import os
import time
from collections.abc import Iterator
from pathlib import Path

import roadwatt
from benchmarks.measure import Row
from benchmarks.policies import UNSEEN_SEED, shown, summaries
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.sim.engine import simulate

RATES = ("pge_bev2s", "sce_tou8_d")


def epfl_year(data: Path, rate: str) -> roadwatt.Scenario:
    return roadwatt.load(
        {
            "time": {"start": "2022-07-01 00:00", "timezone": "Europe/Zurich", "days": 365, "slot_min": 15},
            "visits": {"file": str(data / "charging/epfl_sessions.xlsx"), "station": "EPFL"},
            "stations": {"EPFL": {"units": 2, "kw": 172.5, "site_kw": 172.5}},
            "charging": {"model": "curve"},
            "microgrids": {"battery_kwh": 200},
            "market": {"tariff": str(data / f"tariffs/{rate}.json")},
        }
    )


def savings(data: Path) -> Iterator[Row]:
    for rate in RATES:
        found = summaries(epfl_year(data, rate), ["adaptive", "peak-shaving"], 1).iloc[0]
        cost = found.energy_cost + found.demand_charge + found.fixed_charge
        share = (cost["no-storage"] - cost) / (cost["no-storage"] - cost["offline"])
        bills = f"{cost['adaptive']:,.0f} between {cost['no-storage']:,.0f} and {cost['offline']:,.0f}"
        work = f"EPFL's year under {rate}, saving captured by"
        ours = share["adaptive"]
        theirs = share["peak-shaving"]
        yield Row(f"{work} adaptive", f"{ours:.1%} ({bills})", "70% at least", ours >= 0.7)
        yield Row(
            f"{work} peak-shaving", f"{theirs:.1%} ({cost['peak-shaving']:,.0f})", "below adaptive", theirs < ours
        )


def speed(data: Path) -> Iterator[Row]:
    scenario = epfl_year(data, RATES[1])
    seconds = {}
    for policy in ("no-storage", "adaptive"):
        start = time.process_time()
        simulate(scenario, 0, MemorySink(keep=()), policy)
        seconds[policy] = time.process_time() - start
    ratio = seconds["adaptive"] / seconds["no-storage"]
    measured = f"{ratio:.1f} times ({seconds['adaptive']:.1f} s against {seconds['no-storage']:.1f} s of CPU)"
    yield Row(
        "EPFL's year in 15-minute slots, adaptive against no-storage", measured, "2.5 times at most", ratio <= 2.5
    )


def large_batteries() -> Iterator[Row]:
    for battery_kwh in (500, 1000):
        scenario = roadwatt.load("random-sites", {"microgrids.battery_kwh": battery_kwh, "seed": UNSEEN_SEED})
        cost = summaries(scenario, ["single-online", "adaptive"], 20).energy_cost
        ratio = cost["adaptive"] / cost["single-online"]
        yield Row(f"batteries of {battery_kwh}, adaptive / single-online", shown(ratio), "below 1", ratio.mean() < 1)


def run() -> Iterator[Row]:
    yield from large_batteries()
    if data := os.environ.get("ROADWATT_DATA"):
        yield from savings(Path(data))
        yield from speed(Path(data))
