"""Microgrid cases for tests, and checks of the ledger's rules that share no code with it."""

from collections import defaultdict
from functools import cache

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linprog

from roadwatt.models.preparation import prepare
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.scenarios.load import load
from roadwatt.sim.engine import simulate
from roadwatt.studies.compare import compare_replication

INF = float("inf")
FLOWS = ("charge", "discharge", "bought", "sold", "sent", "received", "curtailed", "unserved")
FAR_LINK = {
    "roads": {"edges": [["A", "B", 100], ["B", "C", 100], ["C", "Far", 900]]},
    "vehicles": {"range_km": 300, "soc_origin": 0.5, "soc_destination": 0.2},
    "demand": {"flows": [["A", "C", 12]], "arrivals": "even"},
    "stations": {"B": 6, "Far": 1},
    "outages": [{"station": "B", "start_min": 600, "minutes": 240}],
    "microgrids": {"battery_kwh": 1},
    "market": {"price": 0.1},
}
"""B loses the grid for four hours, and an unstated link joins it to a station 1,000 km away."""


def hourly(values):
    return {"values": list(values), "step_min": 60}


def case(prices, sites, islanded=(), **market):
    """One-hour slots, so kW are kWh. Batteries are lossless unless stated; `islanded` holds (site, slot) pairs."""
    return {
        "time": {"hours": len(prices), "slot_min": 60},
        "microgrids": {
            "sites": {
                name: {"charge_efficiency": 1, "discharge_efficiency": 1}
                | {key: hourly(value) if isinstance(value, list) else value for key, value in site.items()}
                for name, site in sites.items()
            }
        },
        "market": {"price": hourly(prices), "price_min": 10, "price_max": 40, "alpha": 0.8} | market,
        "outages": [{"station": site, "start_min": 60 * slot, "minutes": 60} for site, slot in islanded],
    }


@st.composite
def random_cases(draw, max_slots=7):
    slots, names = draw(st.integers(1, max_slots)), "ABCD"[: draw(st.integers(1, 4))]
    # Drawn from a seed: Hypothesis's own floats favour cases in which nearly everything is 0.
    random = np.random.default_rng(draw(st.integers(0, 2**32)))

    def pick(*values):
        return values[random.integers(len(values))]

    sites = {
        name: {
            "battery_kwh": pick(0, 5, 30, 200),
            "start_level": pick(0, 0.5, 1),
            "charge_kw": pick(3, 20, INF),
            "discharge_kw": pick(4, 15, INF),
            "charge_efficiency": pick(0.7, 0.95, 1),
            "discharge_efficiency": pick(0.8, 1),
            "link_kw": pick(0, 6, 25, INF, INF),
            "grid_kw": pick(8, 30, INF, INF),
            "wear_per_kwh": pick(0, 0, 3),
            "load_kw": random.uniform(0, 40, slots).round(1).tolist(),
            "renewable_kw": np.maximum(random.uniform(-20, 50, slots), 0).round(1).tolist(),
        }
        for name in names
    }
    prices = [pick(-15, -1, 0, 5, 10, 25, 40, 90) for _ in range(slots)]
    out = pick(0, 0.3, 0.8)
    islanded = [(name, slot) for name in names for slot in range(slots) if random.random() < out]
    return case(prices, sites, islanded, alpha=pick(0, 0.3, 0.8, 1))


def run(scenario, policy=None, replication=0, **overrides):
    sink = MemorySink()
    simulate(prepare(load(scenario, overrides)), replication, sink, policy)
    sink.frame = cache(sink.frame)
    return sink


def cost(scenario, policy, **overrides):
    return run(scenario, policy, **overrides).frame("summary").energy_cost.item()


def compared(scenario, policies, replication=0, **overrides):
    """A sink for each policy."""
    sinks = defaultdict(MemorySink)
    compare_replication(prepare(load(scenario, overrides)), replication, sinks.__getitem__, policies)
    for sink in sinks.values():
        sink.frame = cache(sink.frame)
    return dict(sinks)


def by_slot(sink, column):
    """A row for each slot and a column for each site."""
    energy = sink.frame("energy")
    return energy[column].to_numpy().reshape(energy.slot.nunique(), -1)


def sizes_of(settings):
    defaults = {"battery_kwh": 0, "start_level": 0.5, "wear_per_kwh": 0}
    defaults |= dict.fromkeys(("charge_kw", "discharge_kw", "link_kw", "grid_kw"), INF)
    sites = settings["microgrids"]["sites"].values()
    keys = (*defaults, "charge_efficiency", "discharge_efficiency")
    return {key: np.array([(defaults | site)[key] for site in sites], dtype=float) for key in keys}


def audit(settings, sink, batteries=True):
    """Assert every rule on the `energy` table of a `case`, and that the summary's cost is the sum of its parts."""
    size, market = sizes_of(settings), settings["market"]
    charge, discharge, bought, sold, sent, received, curtailed, unserved = (by_slot(sink, f"{f}_kwh") for f in FLOWS)
    net = by_slot(sink, "demand_kwh") - by_slot(sink, "renewable_kwh")
    price, level, capacity = by_slot(sink, "price"), by_slot(sink, "level_kwh"), size["battery_kwh"] * batteries
    into, out, start = size["charge_efficiency"], size["discharge_efficiency"], capacity * size["start_level"]
    grid = np.where(by_slot(sink, "connected"), size["grid_kw"], 0)
    for flow, limit in [
        (charge, np.minimum(size["charge_kw"], capacity / into)),
        (discharge, np.minimum(size["discharge_kw"], capacity * out)),
        *((flow, grid) for flow in (bought, sold)),
        *((flow, size["link_kw"]) for flow in (sent, received)),
        (curtailed, np.maximum(-net, 0)),
        (unserved, np.maximum(net, 0)),
        (level, capacity),
    ]:
        assert ((flow >= 0) & (flow <= limit + 1e-6)).all()
    close = {"atol": 1e-5, "rtol": 1e-9}
    np.testing.assert_allclose(
        discharge + bought + received + unserved - curtailed - charge - sold - sent, net, **close
    )
    np.testing.assert_allclose(sent.sum(axis=1), received.sum(axis=1), **close)
    np.testing.assert_allclose(level, start + np.cumsum(charge * into - discharge / out, axis=0), **close)
    fee, sale = (1 - market["alpha"]) * market["price_min"], np.minimum(market["alpha"] * market["price_min"], price)
    costs = price * bought + fee * received - sale * sold + 10 * market["price_max"] * unserved
    costs += size["wear_per_kwh"] * discharge
    np.testing.assert_allclose(by_slot(sink, "cost"), costs, **close)
    refill = max(price[-1, 0], 0) * (np.maximum(start - level[-1], 0) / into).sum()
    np.testing.assert_allclose(sink.frame("summary").energy_cost.item(), costs.sum() + refill, **close)


def least_slot_cost(settings, sink, slot):
    """The cheapest way to route one slot with the battery moves that were booked, by linear programming."""
    size, market = sizes_of(settings), settings["market"]
    row = {name: by_slot(sink, name)[slot] for name in sink.frame("energy") if name.endswith(("kwh", "ted", "price"))}
    net, price, sites = row["demand_kwh"] - row["renewable_kwh"], row["price"][0], len(row["price"])
    grid, sale = np.where(row["connected"], size["grid_kw"], 0), market["alpha"] * market["price_min"]
    variables = [  # cost, sign in the site's balance, sign in the pool's, limit
        (price, 1, 0, grid),
        (-min(sale, price), -1, 0, grid),
        (0, -1, 1, size["link_kw"]),
        (market["price_min"] - sale, 1, -1, size["link_kw"]),
        (0, -1, 0, np.maximum(-net, 0)),
        (10 * market["price_max"], 1, 0, np.maximum(net, 0)),
    ]
    costs, own, pool, limits = zip(*variables, strict=True)
    found = linprog(
        np.repeat(costs, sites),
        A_eq=np.vstack([np.kron(own, np.eye(sites)), np.repeat(pool, sites)]),
        b_eq=[*(net + row["charge_kwh"] - row["discharge_kwh"]), 0],
        bounds=[(0, limit) for limit in np.concatenate(limits)],
    )
    return found.fun + size["wear_per_kwh"] @ row["discharge_kwh"]
