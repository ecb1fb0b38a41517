"""A region from its published files: reading lines, fitting counts, and Washington State from files to report.

The fit's constants were chosen on seeds 0 to 2 and with Washington's counts in view. Made-up counts are reported on
seeds 100 to 104.
"""

import json
import os
import tempfile
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import roadwatt
from benchmarks.measure import Row, check_same, in_fresh_process, median_seconds
from roadwatt.models.roads.geometry import cut_shape

SEEDS = range(100, 105)


def washington(data: Path) -> dict[str, Any]:
    """The scenario of docs/guides/region.md."""
    folder = data / "washington"
    counts = {"file": str(folder / "aadt.csv"), "crs": "EPSG:3857"}
    return {
        "name": "washington",
        "defaults": "us-2026",
        "time": {"timezone": "America/Los_Angeles"},
        "roads": {"file": str(folder / "roads.geojson"), "speed_kmh": 95, "split_km": 30},
        "places": {"file": str(folder / "us_cities.csv"), "where": {"State": "Washington"}},
        "demand": {"gravity": {}, "counts": counts, "ev_share": 0.15},
        "planner": {"existing": str(folder / "afdc.csv")},
        "rules": {"preset": "nevi", "where": {"RT_TYPEA": "IS"}},
    }


def _town_grid(path: Path, side: int) -> str:
    """Streets between the corners of a grid, a feature each, whose ends miss each other by some metres."""
    generator = np.random.default_rng(0)
    features = []
    for x, y in np.ndindex(side, side):
        for end in ((x + 1, y), (x, y + 1)):
            points = np.linspace((x, y), end, 8) * 0.02 + (5, 45) + generator.normal(0, 5e-5, (8, 2))
            features.append({"type": "Feature", "geometry": {"type": "LineString", "coordinates": points.tolist()}})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
    return str(path)


def _reading(folder: Path, sides: tuple[int, int], repeats: int) -> Row:
    small, large = ({"roads": _town_grid(folder / f"{side}.geojson", side)} for side in sides)
    check_same(roadwatt.check(small)["pieces"], 1)

    def ten_small() -> None:
        """As long as one large, since a short spell is more often a lucky one."""
        for _ in range(10):
            roadwatt.load(small)

    ten_small_s, large_s = median_seconds(ten_small, lambda: roadwatt.load(large), repeats=repeats)
    small_s = ten_small_s / 10
    work = f"{2 * sides[1] ** 2:,} road features against {2 * sides[0] ** 2:,}"
    measured = f"{large_s / small_s:.1f} times the time ({large_s:.2f} s against {small_s:.2f} s)"
    return Row(work, measured, "at most 12 times", large_s <= 12 * small_s)


def _volumes(scenario: roadwatt.Scenario, trips_per_day: Any) -> dict[int, float]:
    """Vehicles a day on each road, both ways. The routes come from networkx, and not from the code under test."""
    roads = scenario.roads
    graph = nx.Graph()
    assert roads
    assert scenario.traffic
    for link in sorted(roads.each_road_once.tolist(), key=lambda link: -roads.length_km[link]):
        graph.add_edge(roads.tail[link], roads.head[link], weight=roads.length_km[link], link=link)
    demand = scenario.traffic.demand
    paths = {origin: nx.single_source_dijkstra_path(graph, origin) for origin in set(demand.origin)}
    volumes: dict[int, float] = {}
    for origin, destination, trips in zip(demand.origin, demand.destination, trips_per_day, strict=True):
        for ends in pairwise(paths[origin][destination]):
            link = graph.edges[ends]["link"]
            volumes[link] = volumes.get(link, 0) + trips
    return volumes


def held_out_error(region: dict[str, Any], seed: int, rough: bool) -> float:
    """The median error on the third of the links that had no count.

    The true demand has another exponent than the fit begins with, and a random factor for each town and each pair.
    `rough` counts have 5% noise, local traffic on a third of the links, and a count on a ramp beside a third.
    """
    generator = np.random.default_rng(seed)
    known = roadwatt.load(region | {"demand": {"gravity": {"exponent": 1.9}, "peak_per_hour": 30_000}})
    assert known.traffic
    demand = known.traffic.demand
    town = generator.lognormal(0, 0.4, len(known.traffic.roads.nodes))
    trips = demand.trips_per_day(known.clock) * town[demand.origin] * town[demand.destination]
    volumes = _volumes(known, trips * generator.lognormal(0, 0.3, len(trips)))
    links = generator.permutation(sorted(volumes)).tolist()
    hidden = links[: len(links) // 3]
    rows = []
    for link in links[len(hidden) :]:
        lon, lat = cut_shape(known.traffic.roads.shape(link), np.array([0.5]))[1][0]
        count = volumes[link]
        if rough:
            count *= generator.lognormal(0, 0.05) * generator.choice([1, 1, generator.uniform(1.2, 4)])
            if generator.random() < 1 / 3:
                rows.append((lon, lat, count * generator.uniform(0.02, 0.5)))
        rows.append((lon, lat, count))
    counts = pd.DataFrame(rows, columns=["lon", "lat", "aadt"])
    fitted = roadwatt.load(region | {"demand": {"gravity": {"exponent": 1.5}, "counts": counts, "ev_share": 1}})
    assert fitted.traffic
    found = _volumes(fitted, fitted.traffic.demand.trips_per_day(fitted.clock))
    return float(np.median([abs(found[link] / volumes[link] - 1) for link in hidden]))


def _counts(keys: dict[str, Any]) -> Iterator[Row]:
    region = {name: keys[name] for name in ("roads", "places")}
    for rough, kind in ((False, "exact"), (True, "with noise, local traffic and ramps")):
        errors = [held_out_error(region, seed, rough) for seed in SEEDS]
        measured = f"{np.mean(errors):.1%} ({min(errors):.1%} to {max(errors):.1%} over {len(errors)} seeds)"
        yield Row(f"Median error on held-out links: made-up counts, {kind}", measured, "10%", max(errors) <= 0.1)
    traffic = roadwatt.load(region | {"demand": keys["demand"]}).traffic
    assert traffic
    assert traffic.demand.counts
    fit = traffic.demand.counts
    measured = f"{fit.held_out_error:.0%} on {len(fit.counted)} stretches ({fit.error:.0%} in the fit)"
    yield Row("Median error on held-out stretches: Washington's counts", measured, "none", True)


def _end_to_end(keys: dict[str, Any]) -> tuple[float, float, float, float, float]:
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as out:
        results = roadwatt.run(keys, out=out, workers=1)
        seconds = time.perf_counter() - start
        megabytes = (results.path / "report.html").stat().st_size / 1e6
        plan = json.loads((results.path / "plan.json").read_text(encoding="utf-8"))
        summary = roadwatt.run(keys, 10, out=out, workers=1, report=False).summary
        closable_km = results.table("gaps")["closable_km"].sum() if "gaps" in results.tables else 0.0
    return seconds, megabytes, plan["total_cost_per_day"], summary["network_cost"].mean(), closable_km


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield _reading(Path(folder), (31, 98), 3)
        yield _reading(Path(folder), (98, 310), 2)
    if not (data := os.environ.get("ROADWATT_DATA")):
        return
    keys = washington(Path(data))
    yield from _counts(keys)
    (seconds, megabytes, predicted, simulated, closable_km), gigabytes = in_fresh_process(_end_to_end, keys)
    measured = f"{seconds:.0f} s, {gigabytes:.2f} GB, a page of {megabytes:.1f} MB"
    met = seconds < 300 and gigabytes < 4 and megabytes < 10
    yield Row("Washington: four files to a plan, a day and a report", measured, "300 s, 4 GB and 10 MB", met)
    measured = f"{predicted:,.0f} a day against {simulated:,.0f} in 10 replications ({predicted / simulated - 1:+.1%})"
    yield Row("Washington: predicted against simulated cost", measured, "10%", abs(predicted / simulated - 1) <= 0.1)
    yield Row("Washington: gaps left that a candidate could close", f"{closable_km:g} km", "0 km", closable_km < 1e-6)
