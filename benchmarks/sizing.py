"""`size` for one site and a year of 15-minute slots, against a grid search on draws that its search never saw.

The search was tuned on horizons of a few days in June 2024, at seed 0. This runs on 2025, at seed 7.
"""

import tempfile
import time
from itertools import product

import numpy as np

import roadwatt
from benchmarks.measure import Row
from roadwatt.policies.registry import resolve
from roadwatt.studies.execution.jobs import MAX_REPLICATIONS
from roadwatt.studies.sizing.draws import site_draw
from roadwatt.studies.sizing.past import after
from roadwatt.studies.sizing.trials import SizeTrial

_SITE = {
    "seed": 7,
    "time": {"start": "2025-01-01", "days": 365, "slot_min": 15},
    "visits": {"Depot": {"per_hour": [0.2, 1, 2, 0.5], "energy_kwh": 35}},
    "stations": {"Depot": 3},
    "charging": {"model": "curve"},
    "market": {"price": [0.08, 0.12, 0.1, 0.2], "tariff": {"demand_per_kw_month": 25}},
    "sizing": {"battery_per_kwh": 300, "battery_per_kw": 100},
    "finance": {"discount_rate": 0.07},
}
_GRID_KWH = (150, 250, 350, 450, 600)
_GRID_KW = (150, 225, 300)


def run() -> list[Row]:
    scenario = roadwatt.load(_SITE)
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        results = roadwatt.size(scenario, workers=1, out=folder, report=False)
        seconds = time.process_time() - start
        (sizes,) = results.sizes.to_dict("records")
        summary = results.summary.mean()
        draws = len(results.summary)
        searched = results.info["sizing"]["search_draws"]
        promised = results.size_foresight["saving_per_year"].sum()
        first = results.size_trials["first_draw_cost_per_year"]

    grid = [np.array([[kwh, kw, 0.0]]) for kwh, kw in product(_GRID_KWH, _GRID_KW)]
    fresh = [site_draw(scenario, number) for number in range(draws)]
    pairs = list(product(after(fresh, [site_draw(scenario, MAX_REPLICATIONS + k) for k in range(searched)]), grid))
    running = [outcome.cost_per_year[0] for outcome in SizeTrial(scenario, resolve(scenario.policy), pairs, None)()]
    capital = np.array([scenario.sizing.capital(*purchase.T)[0] for purchase in grid])
    costs = np.reshape(running, (draws, -1)).mean(axis=0) + scenario.finance.yearly_share * capital
    (best_kwh, best_kw, _) = grid[costs.argmin()][0]
    excess = summary["cost_after_per_year"] / costs.min() - 1
    saving = summary["saving_per_year"]
    foresight_saving = summary["foresight_size_saving_per_year"]
    reached = first[0] - first[1]
    return [
        Row("size for a year", f"{seconds:.0f} s of one core", "under 180 s", seconds < 180),
        Row(
            "its yearly cost against the best of a grid",
            f"{excess:+.2%} ({sizes['battery_kwh']:g} kWh and {sizes['battery_kw']:g} kW; "
            f"the grid's best is {best_kwh:g} and {best_kw:g})",
            "within 2%",
            excess <= 0.02,
        ),
        Row(
            "its saving against that of the foresight size",
            f"{saving:,.0f} against {foresight_saving:,.0f} "
            f"({sizes['foresight_battery_kwh']:g} kWh and {sizes['foresight_battery_kw']:g} kW)",
            "no less",
            saving >= foresight_saving,
        ),
        Row(
            "foresight overstates its saving",
            f"by {promised / reached - 1:.0%} ({promised:,.0f} against {reached:,.0f})",
            "none",
            True,
        ),
    ]
