from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest
from engine_helpers import edges, nodes_of
from hypothesis import given
from hypothesis import strategies as st

import roadwatt
from roadwatt.models.roads.distances import distances
from roadwatt.models.roads.network import Roads
from roadwatt.models.traffic.leg_costs import NO_STOP
from roadwatt.models.traffic.routing import quickest_routes

socs = st.sampled_from([0.1, 0.25, 0.4, 0.55, 0.9])


def scenario_of(links, range_km, soc_origin, soc_destination, directed=False, **more):
    nodes = nodes_of(links)
    return roadwatt.load(
        {
            "roads": {"edges": links, "directed": directed},
            "demand": {"flows": [[a, b, 1] for a, b in permutations(nodes, 2)]},
            "vehicles": {"range_km": range_km, "soc_origin": soc_origin, "soc_destination": soc_destination},
            **more,
        }
    )


def test_the_three_node_example():
    links = [["X", "Y", 30], ["Y", "X", 40], ["Y", "Z", 60], ["Z", "Y", 50], ["Z", "X", 80]]
    graph = roadwatt.expanded_graph(scenario_of(links, 100, 0.55, 0.3, directed=True))

    def short(node):
        return node if isinstance(node, str) else {"source": "S", "sink": "T"}[node[0]] + node[1]

    assert {short(node): " ".join(map(short, graph[node])) for node in graph if graph[node]} == {
        "X": "Y Z TX TY",
        "Y": "X Z TX TY TZ",
        "Z": "X Y TY TZ",
        "SX": "X Y",
        "SY": "X Y",
        "SZ": "Y Z",
    }
    assert graph[("source", "X")]["Y"]["length_km"] == pytest.approx(75)


@given(edges(), st.sampled_from([100, 150, 300]), socs, socs, st.randoms())
def test_links_agree_with_min_plus_matrix_powers(links, range_km, soc_origin, soc_destination, random):
    links = links + [[b, a, km + 15] for a, b, km in links if random.random() < 0.7]
    nodes = nodes_of(links)
    names = [*nodes, *(("source", node) for node in nodes), *(("sink", node) for node in nodes)]
    step = np.where(np.eye(len(names)), 0, np.inf)
    for a, b, km in links:
        step[names.index(a), names.index(b)] = km
    for node in nodes:
        step[names.index(("source", node)), names.index(node)] = (1 - soc_origin) * range_km
        step[names.index(node), names.index(("sink", node))] = soc_destination * range_km
    power = step
    for _ in names:
        power = (power[:, :, None] + step[None]).min(axis=1)
    expected = {(names[i], names[j]): power[i, j] for i, j in np.argwhere(power <= range_km + 1e-9) if i != j}
    for node in nodes:
        expected.pop((("source", node), ("sink", node)), None)
    graph = roadwatt.expanded_graph(scenario_of(links, range_km, soc_origin, soc_destination, directed=True))
    assert nx.get_edge_attributes(graph, "length_km") == pytest.approx(expected)


def all_itineraries(graph, origin, destination, stations):
    """By brute force: every feasible order of stations, of which no part is feasible too."""
    feasible = {
        stops
        for count in range(len(stations) + 1)
        for stops in permutations(stations, count)
        if graph.allows(origin, stops, destination)
    }
    return {s for s in feasible if not any(part in feasible for k in range(len(s)) for part in combinations(s, k))}


@given(edges(5), socs, socs, st.sampled_from([1, 0.8]), st.sampled_from(["fixed", "power", "curve"]), st.data())
def test_itineraries_and_the_quickest_of_them_against_brute_force(links, soc_origin, soc_end, to_soc, model, data):
    charging = {"model": model, "to_soc": to_soc} | ({} if model == "fixed" else {"kw": 50})
    traffic = scenario_of(links, 180, soc_origin, min(soc_end, 0.55), charging=charging).traffic
    (graph,), km = traffic.graphs, traffic.distances.km
    stations = sorted(data.draw(st.sets(st.integers(0, len(km) - 1), min_size=1)))
    routes = quickest_routes(traffic, {traffic.nodes[node]: traffic.charging.station(1) for node in stations})
    for row, (origin, destination) in enumerate(zip(traffic.demand.origin, traffic.demand.destination, strict=True)):

        def rank(stops, origin=origin, destination=destination):
            legs = km[[origin, *stops], [*stops, destination]]
            energy = legs[:-1] * graph.vehicle.kwh_per_km
            energy[:1] += (graph.to_soc - graph.vehicle.soc_origin) * graph.vehicle.battery_kwh
            minutes = legs.sum() * 60 / 80 + traffic.charging.mean_minutes(graph.vehicle, energy).sum()
            return round(minutes, 6), [(-round(leg, 6), stop) for leg, stop in zip(legs, stops, strict=False)]

        expected = all_itineraries(graph, origin, destination, stations)
        assert sorted(graph.itineraries(origin, destination, np.array(stations), np.inf)) == sorted(expected)
        assert routes.servable[row] == bool(expected)
        chosen = tuple(stop for stop in routes.stops[row] if stop != NO_STOP)
        assert chosen == min(expected, key=rank, default=())


@given(
    st.lists(st.tuples(*[st.integers(0, 5)] * 2, st.integers(0, 4), st.integers(0, 9)), min_size=1), st.integers(0, 2)
)
def test_distances_with_zones_parallel_links_and_own_speeds_against_networkx(links, zones):
    tail, head, km, minutes = np.array(links).T
    roads = Roads(tuple("abcdef"), tail, head, km * 1.0, minutes * 1.0, zones=np.arange(6) < zones)
    found = distances(roads, np.arange(6))
    for source in range(6):
        graph = nx.MultiDiGraph()
        graph.add_node(source)
        graph.add_weighted_edges_from((a, b, 1000 * k + m) for a, b, k, m in links if a == source or a >= zones)
        reached = nx.single_source_dijkstra_path_length(graph, source)
        assert (1000 * found.km + found.minutes)[source].tolist() == pytest.approx(
            [reached.get(n, np.inf) for n in range(6)]
        )
