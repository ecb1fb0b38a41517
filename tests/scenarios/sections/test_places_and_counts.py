"""Towns and traffic counts by position."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gis_helpers import DEGREE_KM, by_gdal, geojson
from scenario_helpers import refusal

import roadwatt
from roadwatt.models.roads.counts import fit
from roadwatt.models.roads.distances import distances

TOWNS = """name,population,lon,lat
Åby,9000,0.25,0.01
End,4000,1.02,0
Åby,50000,0.75,-0.1
Far,100,0.5,0.3
Tip,10,1.01,0
"""


def with_towns(text, encoding="utf-8", **keys):
    Path("towns.csv").write_text(text, encoding=encoding)
    return {"roads": geojson([[(0, 0), (1, 0)]]), "places": {"file": "towns.csv", **keys}}


def km_from_the_west(roads):
    nodes = np.array([roads.index[name] for name in ("N00000E000000", *roads.places)])
    return dict(zip(roads.places, distances(roads, nodes).km[0, 1:] / DEGREE_KM, strict=True))


def test_each_place_becomes_a_node_at_the_nearest_point_of_a_road():
    scenario = roadwatt.load(with_towns(TOWNS))
    roads = scenario.roads
    assert km_from_the_west(roads) == pytest.approx({"Åby": 0.75, "Åby (2)": 0.25, "End": 1, "Tip": 1})
    assert [roads.weights[roads.index[name]] for name in roads.places] == [50000, 9000, 4000, 10]
    assert roads.road_km == pytest.approx(DEGREE_KM)
    assert roads.labels[0] == "28 km W of Åby (2)"
    assert "left out 1 place more than 20 km from a road (`snap_km`): Far" in scenario.source.warnings[0]
    assert roadwatt.check(with_towns(TOWNS, snap_km=40, min_population=50))["places"] == 4


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Towns of 2024\n\nOrt;Einwohner;Breitengrad;Längengrad\nA;1.200;0,01;0,25\n", {}),
        ("name\tpop\tlat\tlon\nA\t1200\t0°0'36\"N\t0°15'E\n", {}),
        ("NAME,POP2010,POP2020,lon,lat\nA,7,1200,0.25,0.01\n", {}),
        ("name,Population (thousands),lon,lat\nA,1.2,0.25,0.01\n", {}),
        ("name,population,geometry\nA,1200,POINT (0.25 0.01)\n", {}),
        ('name,population,coordinates\nA,1200,"[0.25, 0.01]"\n', {}),
        ('name,population,Geo Point\nA,1200,"0.01, 0.25"\n', {}),
        ("name,population,X,Y\nA,1200,27829.873,1113.2\n", {"crs": "EPSG:3857"}),
        (
            "N,P,a,b,land\nA,1200,0.25,0,de\nB,1,0,0,FR\n",
            {"columns": {"name": "N", "population": "P", "lon": "a", "lat": "b"}, "where": {"land": "DE"}},
        ),
    ],
)
def test_positions_as_publishers_write_them(text, keys):
    roads = roadwatt.load(with_towns(text, "cp1252", **keys)).roads
    assert km_from_the_west(roads) == pytest.approx({"A": 0.25})
    assert roads.weights.sum() == 1200


def test_places_from_a_gis_file_on_roads_from_a_table():
    towns = [([(0.25, 0.01)], {"NAME": "Mid", "POP": 5}), ([(0.01, 0.0)], {"NAME": "A", "POP": 7})]
    nodes = {"A": {"lon": 0, "lat": 0}, "B": {"lon": 1, "lat": 0}}
    keys = {"roads": {"edges": [["A", "B", 120]], "nodes": nodes}, "places": by_gdal("t.shp", towns, "EPSG:32631")}
    traffic = roadwatt.load(keys | {"demand": {"gravity": {"exponent": 1}}}).traffic
    assert traffic.nodes == ("A", "B", "Mid")
    assert traffic.demand.flow_per_hour == pytest.approx([35 / 30] * 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,lat,lon\nA,0.9,0\n", "Longitude and latitude seem to be swapped"),
        ("name,lat,lon\nA,120,45\n", "line 2: lon must be in degrees"),
        ("name,x,y\nA,27829,1113\n", "Give `crs`"),
        ('name,position\nA,"0.25, 0.01"\n', "whether latitude or longitude comes first"),
        ("name,state\nA,B\n", "there are no positions"),
        ("name,lat,lon\nA,0,0.1\nB,0,0.5\n", "gravity demand needs their populations"),
    ],
)
def test_places_that_cannot_be_read(text, words):
    assert words in refusal(with_towns(text) | {"demand": {"gravity": {}}})


def corridor(counts, **keys):
    demand = {"gravity": {}, "counts": pd.DataFrame(counts, columns=["lon", "lat", "AADT"]), "ev_share": 0.1, **keys}
    return roadwatt.load(with_towns("name,pop,lon,lat\nA,5,0,0\nB,9,1,0\n") | {"demand": demand})


def test_the_low_counts_between_two_towns_bound_their_trips():
    through = [(x, 0, 4800) for x in (0.3, 0.5, 0.7)]
    local, ramps, far_away = [(0.01, 0, 30_000), (0.1, 0, 9000), (0.95, 0, 20_000)], [(0.501, 0, 300)], [(0.5, 1, 10)]
    scenario = corridor([*through, *local, *ramps, *far_away, (0.6, 0, -1)], profile=[0.5] * 12 + [0.1] * 12)
    assert scenario.traffic.demand.trips_per_day(scenario.clock) == pytest.approx([240, 240])
    assert "1 more than 0.5 km from a road, 1 far below" in " ".join(scenario.source.notes)


def test_counts_and_keys_that_do_not_go_together():
    assert "taken to be electric" in corridor([(0.5, 0, 100)], ev_share=None).source.warnings[0]
    assert "several years" in corridor([(0.5, 0, 100), (0.5, 0, 80)]).source.warnings[0]
    assert "sets the number of trips" in corridor([(0.5, 0, 100)], peak_per_hour=3).source.warnings[0]
    with pytest.raises(roadwatt.InputError, match=r"none is within 0\.5 km of a road"):
        corridor([(5, 5, 100)])


@pytest.mark.parametrize(("most_pairs", "allowed"), [(fit.MOST_PAIRS, 0.1), (300, 0.15)])
def test_counts_made_from_a_known_demand_are_recovered_on_links_that_had_none(most_pairs, allowed, monkeypatch):
    """On a comb, a link carries the trips between the towns on its two sides. 300 pairs are half of them."""
    monkeypatch.setattr(fit, "MOST_PAIRS", most_pairs)
    generator, teeth = np.random.default_rng(7), np.arange(24)
    length = generator.uniform(0.1, 0.4, len(teeth))
    people = generator.lognormal(10, 1, len(teeth))
    km = DEGREE_KM * (0.3 * np.abs(teeth - teeth[:, None]) + length + length[:, None])
    drawn = people * generator.lognormal(0, 0.4, len(teeth))
    trips = np.outer(drawn, drawn) / km**2 * generator.lognormal(0, 0.2, km.shape) * (1 - np.eye(len(teeth))) / 500
    sides = [teeth <= tooth for tooth in teeth[:-1]] + [teeth == tooth for tooth in teeth]
    points = [(0.3 * tooth + 0.15, 0) for tooth in teeth[:-1]] + [(0.3 * t, length[t] / 2) for t in teeth]

    def volumes(matrix):
        return np.array([matrix[side][:, ~side].sum() + matrix[~side][:, side].sum() for side in sides])

    counted = np.arange(len(sides)) % 4 != 1
    counts = pd.DataFrame(points, columns=["lon", "lat"]).assign(aadt=volumes(trips))[counted]
    lines = [[(0, 0), (0.3 * teeth[-1], 0)], *([(0.3 * t, 0), (0.3 * t, length[t])] for t in teeth)]
    towns = pd.DataFrame({"name": teeth, "population": people, "lon": 0.3 * teeth, "lat": length})
    keys = {"roads": geojson(lines), "places": towns, "demand": {"gravity": {}, "counts": counts, "ev_share": 1}}
    scenario = roadwatt.load(keys)
    traffic, found = scenario.traffic, np.zeros_like(trips)
    ends = (
        tuple(int(traffic.nodes[node]) for node in pair)
        for pair in zip(traffic.demand.origin, traffic.demand.destination, strict=True)
    )
    for pair, flow in zip(ends, traffic.demand.trips_per_day(scenario.clock), strict=True):
        found[pair] = flow
    errors = np.abs(volumes(found) / volumes(trips) - 1)
    assert np.median(errors[~counted]) < allowed
    assert np.median(errors[counted]) < 0.05


@pytest.fixture(scope="module")
def washington(data):
    folder = data / "washington"
    return {
        "roads": {"file": str(folder / "roads.geojson"), "split_km": 30},
        "places": {"file": str(folder / "us_cities.csv"), "where": {"State": "Washington"}},
        "demand": {"gravity": {}, "counts": {"file": str(folder / "aadt.csv"), "crs": "EPSG:3857"}, "ev_share": 0.15},
    }


def test_washington_as_published(washington):
    scenario = roadwatt.load(washington)
    roads, found, notes = scenario.roads, roadwatt.check(scenario), " ".join(scenario.source.notes)
    assert (found["places"], found["pieces"], round(found["road_km"], 1)) == (28, 11, 11_374.1)
    assert roads.weights.sum() == 2_956_938
    towns = np.array([roads.index[name] for name in ("Seattle", "Spokane", "Yakima", "Vancouver")])
    assert distances(roads, towns).km[0, 1:] == pytest.approx([449, 229, 264], rel=0.01)
    assert "279 of 279 features" in notes
    assert "6,358 counts" in notes


@pytest.mark.slow
def test_washington_saved_in_other_ways(washington):
    import shapely
    from pyogrio.raw import read, write
    from pyproj import Transformer

    expected = roadwatt.load(washington)
    shapes = shapely.from_wkb(read(washington["roads"]["file"])[2])
    changes = {}
    for key, file in (("places.file", washington["places"]), ("demand.counts.file", washington["demand"]["counts"])):
        text = pd.read_csv(file["file"], dtype={"RelatedRouteType": str}).to_csv(sep=";", decimal=",", index=False)
        Path(key).write_text(f"Exported in 2024\n\n{text}", encoding="utf-16")
        changes[key] = key
    for name, crs in (("wa.gpkg", "EPSG:2927"), ("wa.shp", "EPSG:32610")):
        project = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
        projected = shapely.transform(shapes, lambda points, to=project: np.column_stack(to(*points.T)))
        write(name, shapely.to_wkb(projected), [], [], crs=crs, geometry_type="MultiLineString")
        found = roadwatt.load(washington, changes | {"roads.file": name})
        assert found.roads.nodes == expected.roads.nodes
        assert found.roads.length_km == pytest.approx(expected.roads.length_km, abs=1e-4)
        assert found.traffic.demand.flow_per_hour == pytest.approx(expected.traffic.demand.flow_per_hour, rel=0.01)
