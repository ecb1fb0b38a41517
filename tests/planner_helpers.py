"""Small planning scenarios, and an oracle that shares no code with the planner's solvers."""

import math
from itertools import combinations, pairwise, permutations

import numpy as np
from scipy.optimize import linprog

from roadwatt.scenarios.load import load

STATION, UNIT = 163_000 / 3650, 23_500 / 3650


def line(changes=None):
    """A - B - C, 100 km each. A car from A to C reaches only A and B, and only B and C reach the end."""
    keys = {"roads": {"edges": [["A", "B", 100], ["B", "C", 100]]}, "demand": {"flows": [["A", "C", 24]]}}
    return load(keys, changes or {})


def fork(changes=None):
    """From A to C by B (200 km) or by D (220 km)."""
    edges = [["A", "B", 100], ["B", "C", 100], ["A", "D", 110], ["D", "C", 110]]
    return line({"roads.edges": edges, "planner.candidates": ["B", "D"], **(changes or {})})


def random_scenario(seed, method, nodes=6, changes=None):
    random = np.random.default_rng(seed)
    edges = [[k, int(random.integers(max(k - 2, 0), k)), int(random.integers(40, 150))] for k in range(1, nodes)]
    edges += [[*map(int, random.choice(nodes, 2, replace=False)), int(random.integers(60, 220))] for _ in range(2)]
    pairs = random.permutation(list(permutations(range(nodes), 2)))[: 2 * nodes].tolist()
    keys = {
        "roads": {"edges": edges},
        "demand": {"flows": [[*pair, float(random.uniform(0.2, 6))] for pair in pairs], "profile": [0.3, 1, 0.7, 0.2]},
        "vehicles": [
            {"name": "small", "share": 0.6, "range_km": 220, "soc_origin": 0.5, "soc_destination": 0.3},
            {"name": "large", "share": 0.4, "range_km": 350, "soc_origin": 0.5, "soc_destination": 0.2},
        ],
        "planner": {
            "method": method,
            "gap": 0,
            "candidates": {k: {"station_cost": int(random.integers(50_000, 300_000))} for k in range(nodes)},
        },
    }
    return load(keys, changes or {})


def drive(scenario, origin, stops, destination, vehicle):
    """The km of a trip and the kWh of each stop, from the battery's level; None if the charge runs out."""
    km, to_soc = scenario.traffic.distances.km, scenario.traffic.charging.to_soc
    level, total, energies = vehicle.soc_origin, 0.0, []
    for number, (here, there) in enumerate(pairwise([origin, *stops, destination])):
        total += km[here, there]
        level -= km[here, there] / vehicle.range_km
        if level < (vehicle.soc_destination if number == len(stops) else 0) - 1e-9:
            return None
        energies.append((to_soc - level) * vehicle.battery_kwh)
        level = to_soc
    return total, energies[:-1]


def brute_force(scenario, problem):
    """The least siting cost over every set of stations, each by a linear program over every order of stops."""
    traffic, trips, sites = scenario.traffic, problem.trips, problem.trips.sites.tolist()
    columns = []
    for group in range(len(trips)):
        ends, vehicle = (trips.origin[group], trips.destination[group]), traffic.vehicles[trips.vehicle[group]]
        possible = []
        for count in range(1, 6):
            for stops in permutations(sites, count):
                if any(set(fewer) <= set(stops) for fewer in possible if len(fewer) == 1):
                    continue
                if not (driven := drive(scenario, ends[0], stops, ends[1], vehicle)):
                    continue
                possible.append(stops)
                needless = any(fewer in possible for size in range(count) for fewer in combinations(stops, size))
                if not needless and driven[0] <= scenario.planner.max_detour * trips.shortest_km[group] + 1e-7:
                    work = np.zeros(len(sites))
                    work[list(map(sites.index, stops))] = traffic.charging.mean_minutes(vehicle, np.array(driven[1]))
                    detour = scenario.planner.costs.detour_per_km * (driven[0] - trips.shortest_km[group])
                    columns.append((group, set(stops), *(trips.per_day[group] * x for x in (detour, work / 1440))))
    best = math.inf
    for count in range(1, len(sites) + 1):
        for chosen in combinations(range(len(sites)), count):
            usable = [column for column in columns if column[1] <= {sites[site] for site in chosen}]
            if len({column[0] for column in usable}) == len(trips):
                best = min(best, _assign(problem, chosen, usable))
    return best


def _assign(problem, chosen, columns):
    work, rows, limits = np.array([column[3] for column in columns]).T, [], []
    for number, site in enumerate(chosen):
        for intercept, slope in zip(problem.intercepts[site], problem.slopes[site], strict=True):
            rows.append(np.append(slope * work[site], -np.eye(len(chosen))[number]))
            limits.append(-intercept)
        rows.append(np.append(work[site], np.zeros(len(chosen))))
        limits.append(min(problem.max_erlangs[site], 1e9))
    groups = [column[0] for column in columns] + [-1] * len(chosen)
    whole = np.equal.outer(np.arange(len(problem.trips)), groups)
    result = linprog([column[2] for column in columns] + [1] * len(chosen), rows, limits, whole, np.ones(len(whole)))
    return result.fun if result.success else math.inf
