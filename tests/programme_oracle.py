"""Small random rollouts, and their best programme by brute force. It takes no code from the product.

Charges are exponential and demand is flat, so Erlang's C formula gives the waits. One unit can carry all the traffic.
"""

from itertools import combinations, pairwise, permutations, product

import numpy as np
from scipy.sparse.csgraph import shortest_path

NODES, SITES, MOST_UNITS = 7, 4, 2
RANGE_KM, SOC_ORIGIN, SOC_DESTINATION, SPEED_KMH, CHARGE_MIN, SCALE_MIN, MAX_DETOUR = 260, 0.6, 0.2, 100, 20, 5, 1.5
UNIT, LIFE_DAYS, WAIT_PER_MIN, DETOUR_PER_KM, UNSERVED, RATE = 30_000, 3650, 0.3, 0.05, 40, 0.05
LAYOUTS = np.array(list(product(range(MOST_UNITS + 1), repeat=SITES)))


def random_rollout(seed, routing):
    random = np.random.default_rng(seed)
    while True:
        edges = [[k, int(random.integers(max(k - 2, 0), k)), int(random.integers(50, 140))] for k in range(1, NODES)]
        pairs = random.permutation(list(permutations(range(NODES), 2)))[:10].tolist()
        if sorted(ends := random.choice(NODES, 2, replace=False).tolist()) not in [sorted(e[:2]) for e in edges]:
            edges.append([*ends, int(random.integers(80, 220))])
        stages = int(random.integers(2, 4))
        keys = {
            "roads": {"edges": edges, "speed_kmh": SPEED_KMH},
            "demand": {
                "flows": [[*pair, share * 2.4] for pair, share in zip(pairs, random.dirichlet([2] * 10), strict=True)]
            },
            "vehicles": {"range_km": RANGE_KM, "soc_origin": SOC_ORIGIN, "soc_destination": SOC_DESTINATION},
            "charging": {"model": "exponential", "minutes": CHARGE_MIN, "to_soc": 1},
            "routing": routing,
            "finance": {"discount_rate": RATE},
            "planner": {
                "gap": 0,
                "max_units": MOST_UNITS,
                "max_wait_min": np.inf,
                "max_detour": MAX_DETOUR,
                "candidates": {
                    str(node): {"station_cost": int(random.integers(6, 20)) * 10_000}
                    for node in random.choice(NODES, SITES, replace=False)
                },
                "costs": {
                    "unit": UNIT,
                    "wait_per_min": WAIT_PER_MIN,
                    "detour_per_km": DETOUR_PER_KM,
                    "unserved_per_trip": UNSERVED,
                },
            },
            "rollout": {
                "years": [2027, 2029, 2032][:stages],
                "until": 2036,
                "budget": (random.integers(4, 22, stages) * 10_000).tolist(),
                "set": {"growth": np.sort(random.uniform(0.3, 1, stages)).tolist()},
            },
        }
        if sum(len(own) > 0 for _, own in _trips(keys)) >= 4:
            return keys


def _trips(keys):
    """For each pair that must charge: its trips an hour, and each set of stops with none needless, and its detour."""
    lengths = np.zeros((NODES, NODES))
    for start, end, km in keys["roads"]["edges"]:
        lengths[start, end] = km
    km = shortest_path(lengths, directed=False)
    sites = [int(name) for name in keys["planner"]["candidates"]]

    def driven(origin, stops, destination):
        legs = [km[leg] for leg in pairwise([origin, *(sites[stop] for stop in stops), destination])]
        charge = [SOC_ORIGIN] + [1] * len(stops)
        charge[-1] -= SOC_DESTINATION
        return sum(legs) if all(leg <= soc * RANGE_KM + 1e-9 for leg, soc in zip(legs, charge, strict=True)) else None

    for origin, destination, per_hour in keys["demand"]["flows"]:
        if driven(origin, (), destination) is None:
            ways = []
            for stops in (own for count in range(1, SITES + 1) for own in permutations(range(SITES), count)):
                fewer = (own for count in range(1, len(stops)) for own in combinations(stops, count))
                total = driven(origin, stops, destination)
                too_long = keys["routing"] == "planned" and total and total > MAX_DETOUR * km[origin, destination]
                if total and not too_long and not any(driven(origin, own, destination) for own in fewer):
                    ways.append((np.isin(range(SITES), stops), total - km[origin, destination]))
            yield per_hour, ways


def _waits_min(per_hour):
    """Of M/M/1 and M/M/2."""
    load = per_hour * CHARGE_MIN / 60
    return CHARGE_MIN * np.where(LAYOUTS == 2, load**2 / (4 - load**2), load / (1 - load))


def _running_costs(keys, growth):
    """By layout, for a day. Successive averages find the best steering, or the drivers' equilibrium."""
    trips = [(growth * per_hour, ways) for per_hour, ways in _trips(keys)]
    pair = np.array([number for number, (_, ways) in enumerate(trips) for _ in ways])
    stops, detour_km = (np.array([way[part] for _, ways in trips for way in ways], float) for part in (0, 1))
    same_pair = pair[:, None] == pair
    wanted = np.array([per_hour for per_hour, _ in trips])
    is_open = (LAYOUTS == 0) @ stops.T == 0
    flows = np.zeros(is_open.shape)
    for step in range(1500):
        arriving = flows @ stops
        if keys["routing"] == "planned":
            marginal = _waits_min(arriving) + arriving * (_waits_min(arriving + 1e-6) - _waits_min(arriving)) / 1e-6
            bother = (WAIT_PER_MIN * marginal @ stops.T + DETOUR_PER_KM * detour_km) * 1e6
        else:
            bother = ((CHARGE_MIN + _waits_min(arriving)) @ stops.T + detour_km * 60 / SPEED_KMH) / SCALE_MIN
        bother = np.where(is_open, bother, 1e30)
        weights = is_open * np.exp(np.where(same_pair, bother[:, None], np.inf).min(axis=2) - bother)
        flows += (wanted[pair] * weights / np.maximum(weights @ same_pair, 1) - flows) * 2 / (step + 2)
    waited = (flows @ stops * _waits_min(flows @ stops)).sum(axis=1)
    unserved = wanted.sum() - flows.sum(axis=1)
    return 24 * (WAIT_PER_MIN * waited + DETOUR_PER_KM * flows @ detour_km + UNSERVED * unserved)


class Oracle:
    def __init__(self, keys):
        rollout = keys["rollout"]
        self.names = list(keys["planner"]["candidates"])
        prices = [own["station_cost"] for own in keys["planner"]["candidates"].values()]
        self.capital = (LAYOUTS > 0) @ prices + UNIT * LAYOUTS.sum(axis=1)
        self.budgets = np.cumsum(rollout["budget"])
        spans = pairwise([*rollout["years"], rollout["until"]])
        days = [sum(365 / (1 + RATE) ** (year - rollout["years"][0]) for year in range(*span)) for span in spans]
        growths = zip(days, rollout["set"]["growth"], strict=True)
        self.costs = [own * (self.capital / LIFE_DAYS + _running_costs(keys, growth)) for own, growth in growths]
        self._nested = (LAYOUTS[:, None] >= LAYOUTS).all(axis=2)

    def best(self):
        so_far = np.zeros(len(LAYOUTS))
        for costs, budget in zip(self.costs, self.budgets, strict=True):
            so_far = np.where(self.capital <= budget, costs, np.inf) + np.where(self._nested, so_far, np.inf).min(
                axis=1
            )
        return so_far.min()

    def forwards(self):
        rows = [0]
        for costs, budget in zip(self.costs, self.budgets, strict=True):
            rows.append(np.where((self.capital <= budget) & self._nested[:, rows[-1]], costs, np.inf).argmin())
        return sum(costs[row] for costs, row in zip(self.costs, rows[1:], strict=True))

    def cost_of(self, layouts):
        """Infinite if a stage overspends or removes a unit."""
        rows = [LAYOUTS.tolist().index([layout.get(name, 0) for name in self.names]) for layout in layouts]
        if (self.capital[rows] > self.budgets).any() or not self._nested[rows[1:], rows[:-1]].all():
            return np.inf
        return sum(costs[row] for costs, row in zip(self.costs, rows, strict=True))
