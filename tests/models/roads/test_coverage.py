"""The rule on spacing: cases on paper, and every layout of small random networks."""

import itertools
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roadwatt.models.charging.station import Station, UnitGroup
from roadwatt.models.roads.network import Roads
from roadwatt.models.roads.rules import PRESETS, Rules
from roadwatt.models.roads.spacing.gaps import RegulatedRoads, find_coverage
from roadwatt.models.roads.spacing.required_sites import required_sites

RULES = Rules(60)


def two_way(edges):
    nodes = tuple(sorted({end for edge in edges for end in edge[:2]}))
    tail, head = (np.array([nodes.index(edge[end]) for edge in edges]) for end in (0, 1))
    km = np.array([edge[2] for edge in edges] * 2, dtype=float)
    reverse = np.roll(np.arange(len(km)), len(edges))
    return Roads(nodes, np.concatenate([tail, head]), np.concatenate([head, tail]), km, km, reverse=reverse)


def gap_km(roads, stations):
    return find_coverage(RegulatedRoads(roads, RULES), stations).gap_km


@pytest.mark.parametrize(
    ("edges", "stations", "expected"),
    [
        ("AB60", "AB", [0]),
        ("AB61", "AB", [61]),
        ("AB30 BC31", "AC", [30, 31]),
        ("AB50", "A", [20]),
        ("BA50", "A", [20]),
        ("AB30", "A", [0]),
        ("AB50", "", [50]),
        ("AJ10 BJ10 JC51", "ABC", [0, 0, 51]),
        ("AJ10 BJ40 JC50", "ABC", [0, 0, 0]),
        ("AJ20 JB30 JD25", "AB", [0, 0, 15]),
        ("AJ20 JB200 JD5", "AB", [20, 200, 0]),
        ("AB20 BC20 CA20", "A", [0, 0, 0]),
        ("AB20 BC21 CA20", "A", [20, 21, 20]),
        ("AB40 BC2 CD2 DB2", "A", [10, 2, 2, 2]),
        ("AB40 AB70 CD10", "AB", [0, 70, 10]),
    ],
)
def test_gaps_on_paper(edges, stations, expected):
    roads = two_way([(edge[0], edge[1], float(edge[2:])) for edge in edges.split()])
    assert gap_km(roads, stations).tolist() == expected


def test_a_station_off_the_regulated_roads_counts_only_if_it_is_near():
    roads = two_way([("A", "J", 50), ("J", "B", 50), ("J", "S", 3), ("J", "T", 3.1)])
    roads = replace(roads, regulated=np.array([True, True, False, False] * 2))
    assert gap_km(roads, "ABS").tolist() == [0, 0]
    assert gap_km(roads, "ABT").tolist() == [50, 50]


def test_what_a_station_needs():
    rules = PRESETS["afir-2027"]
    assert rules.qualifies(Station((UnitGroup(2, 150), UnitGroup(6, 50))))
    assert not rules.qualifies(Station((UnitGroup(1, 350), UnitGroup(6, 50))))
    assert not rules.qualifies(Station((UnitGroup(8, 150),), site_kw=500))
    assert rules.units_to_add(Station(()), 150) == 4
    assert rules.units_to_add(Station((UnitGroup(10, 50),)), 350) == 2
    assert rules.units_to_add(Station((UnitGroup(2, 150),)), 50) == 6
    assert rules.units_to_add(Station(()), 100) is None


NODE = st.sampled_from("ABCDEFG")
EDGES = st.lists(st.tuples(NODE, NODE, st.sampled_from([0, 5, 10, 15, 20, 30, 45, 70])), min_size=1, max_size=9)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(EDGES, st.sets(NODE))
def test_gaps_agree_with_the_definition(edges, stations):
    roads = two_way(edges)
    stations = sorted(stations & set(roads.nodes))
    expected = []
    for number, (tail, head, km) in enumerate(edges):
        others = nx.MultiGraph()
        others.add_nodes_from(roads.nodes)
        others.add_weighted_edges_from(edges[:number] + edges[number + 1 :])
        far = nx.multi_source_dijkstra_path_length(others, stations) if stations else {}
        near, other = sorted(far.get(end, math.inf) for end in (tail, head))
        if other < math.inf:
            expected.append(0 if near + km + other <= 60 else km)
        else:
            expected.append(min(max(near + km - 30, 0), km))
    assert gap_km(roads, stations).tolist() == expected


@settings(max_examples=150, derandomize=True, deadline=None)
@given(EDGES, st.sets(NODE, max_size=2))
def test_the_required_sites_are_enough_and_if_all_gaps_can_close_they_are_needed(edges, barred):
    roads = two_way(edges)
    candidates = [node for node in roads.nodes if node not in barred]
    required = required_sites(roads, RULES, candidates)
    least = gap_km(roads, candidates)
    for size in range(len(candidates) + 1):
        for chosen in itertools.combinations(candidates, size):
            met = all(set(sites) & set(chosen) for sites in required)
            closed = (gap_km(roads, chosen) <= least).all()
            assert closed or not met
            assert met or not closed or least.any()


def test_no_site_is_required_where_a_station_stands_or_none_would_help():
    roads = two_way([("A", "B", 40), ("B", "C", 20), ("C", "D", 100), ("D", "E", 100), ("E", "F", 10)])
    assert required_sites(roads, RULES, "BCD", qualified="AEF") == [("C",)]
