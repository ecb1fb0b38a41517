"""The error of the queue formulas at stations with mixed, shared and failing units, against the engine.

Nothing in these formulas is fitted to the engine, so there is one set of seeds: 0 and up.
"""

from typing import Any

import numpy as np

from benchmarks.measure import Row
from roadwatt.models.preparation import prepare
from roadwatt.models.queues.station import slowed_min, waits_at
from roadwatt.scenarios.load import load
from roadwatt.studies.validation.expected import expected_stations
from roadwatt.studies.validation.sample import Trial, mean_of, observe, quantile_of

_DAY = np.interp(np.arange(24), [0, 3, 9, 13, 17, 24], [0.1, 0.05, 1, 0.65, 1, 0.1])
_CARS = 100_000
_REPLICATIONS = 10
_MIXED = [{"count": 2, "kw": 350}, {"count": 2, "kw": 150}, {"count": 2, "kw": 50}]
_STATIONS: dict[str, dict[str, Any]] = {
    "6 units, 5 min of overhead": {"units": 6, "overhead_min": 5},
    "2 x 350, 2 x 150 and 2 x 50 kW": {"units": _MIXED},
    "2 units sharing 100 kW": {"units": 2, "site_kw": 100},
    "8 units sharing 350 kW equally": {"units": 8, "site_kw": 350},
    "8 units sharing 350 kW, first come": {"units": 8, "site_kw": 350, "sharing": "first-come"},
    "6 units, uptime 0.9, repairs of 4 h": {"units": 6, "uptime": 0.9, "repair_hours": 4},
    "6 units, uptime 0.9, repairs of 48 h": {"units": 6, "uptime": 0.9},
    "20 units, uptime 0.9, repairs of 48 h": {"units": 20, "uptime": 0.9},
    "the mixed units, 300 kW, overhead, uptime 0.95": {
        "units": _MIXED,
        "site_kw": 300,
        "overhead_min": 3,
        "uptime": 0.95,
    },
}


def run() -> list[Row]:
    return [_compare(name, station, load) for name, station in _STATIONS.items() for load in (0.7, 1.0)]


def _settings(station: dict[str, Any], peak_per_hour: float, days: int) -> dict[str, Any]:
    return {
        "time": {"days": days, "slot_min": 60},
        "vehicles": [{"share": 0.5, "max_kw": 250, "range_km": 500}, {"share": 0.5, "max_kw": 80, "range_km": 400}],
        "charging": {"model": "curve", "to_soc": 0.8},
        "visits": {"A": {"per_hour": (_DAY * peak_per_hour).tolist(), "energy_kwh": 30}},
        "stations": {"A": station},
    }


def _compare(name: str, station: dict[str, Any], peak_load: float) -> Row:
    service = expected_stations(prepare(load(_settings(station, 1, 1))))[0].service
    peak_per_hour = 60 * peak_load * service.capacity_per_min
    day = _DAY * peak_per_hour
    scenario = prepare(load(_settings(station, peak_per_hour, round(_CARS / _REPLICATIONS / day.sum()))))
    samples = [observe(Trial(scenario, number))[0] for number in range(_REPLICATIONS)]
    waits = waits_at(service, day, 60)
    predicted = waits.mean_min + slowed_min(service, day, 60)
    lost = mean_of([(sample.total_min + sample.paused_min) / sample.cars for sample in samples], 0.05, 1e-9)
    measured = (
        f"time lost {predicted:.2f} min against {lost.value:.2f} ({lost.low:.2f} to {lost.high:.2f}); "
        f"wait {waits.mean_min:.2f} against {np.mean([sample.total_min / sample.cars for sample in samples]):.2f}; "
        f"99th percentile {waits.quantile_min(0.99):.1f} against {quantile_of(samples, 0.99, 0.05, 1).value:.1f}"
    )
    met = 0.75 * lost.low <= predicted <= 1.25 * lost.high
    return Row(f"{name}, peak at {peak_load:.0%}", measured, "time lost within 25% of the interval", met)
