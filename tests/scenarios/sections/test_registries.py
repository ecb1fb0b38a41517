"""Registries of chargers. The small files are made up, in the publishers' layouts."""

import csv
import io
import json
import math

import pandas as pd
import pytest
from input_samples import AFDC, AFDC_JSON, AFDC_UNITS, BNETZA, GEOJSON, IRVE, OCPI, OPEN_CHARGE_MAP, OWN, ROADS, UK
from scenario_helpers import refusal, write

from roadwatt.scenarios.check.describe import facts
from roadwatt.scenarios.load import load

TABLES = {
    "AFDC": (AFDC, ",", (1, 4, 600)),
    "AFDC's units": (AFDC_UNITS, ",", (1, 2, 500)),
    "Bundesnetzagentur": (BNETZA, ";", (2, 3, 362.5)),
    "IRVE": (IRVE, ",", (2, 4, 500)),
    "UK": (UK, ",", (1, 1, 50)),
    "own": (OWN, ",", (1, 3, 750)),
}
JSONS = {
    "OCPI": ({"data": OCPI, "status_code": 1000}, (2, 3, 362.5)),
    "one OCPI location": (OCPI[0], (1, 2, 300)),
    "AFDC": (AFDC_JSON, (2, 3, 850)),
    "Open Charge Map": (OPEN_CHARGE_MAP, (2, 4, 425)),
    "GeoJSON": (GEOJSON, (1, 1, 300)),
}


def kept(path, **keys):
    found = facts(load({"planner": {"existing": {"file": path, **keys}}}))["registry"]
    return found["sites"], found["units"], found["kw"]


def saved_otherwise(text, delimiter):
    """The same table as others would save it."""
    rows = list(csv.reader(io.StringIO(text.lstrip("\ufeff")), delimiter=delimiter))
    for other, encoding, title in ((";", "cp1252", []), ("\t", "utf-16", []), (",", "utf-8", [["Export of 2026"], []])):
        saved = io.StringIO()
        csv.writer(saved, delimiter=other).writerows(title + rows)
        yield saved.getvalue().encode(encoding, "replace")


@pytest.mark.parametrize("name", TABLES)
def test_a_table_however_it_is_saved(tmp_path, name):
    text, delimiter, expected = TABLES[name]
    for content in (text, *saved_otherwise(text, delimiter)):
        assert kept(write(tmp_path, "download", content)) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", JSONS)
def test_json(tmp_path, name, encoding):
    content, expected = JSONS[name]
    assert kept(write(tmp_path, "download", json.dumps(content, indent=1).encode(encoding))) == expected


def test_an_older_workbook_of_the_bundesnetzagentur(tmp_path):
    row = {"Betreiber": "Werk", "Breitengrad": "48,1", "Längengrad": 9.5, "Anschlussleistung": 150}
    row |= {
        "Steckertypen1": "DC Kupplung Combo, DC CHAdeMO",
        "P1 [kW]": 150,
        "Steckertypen2": "DC CHAdeMO",
        "P2 [kW]": 50,
    }
    pd.DataFrame([row]).to_excel(tmp_path / "alt.xlsx", index=False, startrow=10)
    station = load({"stations": tmp_path / "alt.xlsx"}).stations["Werk"]
    assert ([(group.count, group.kw) for group in station.groups], station.site_kw) == ([(1, 150), (1, 50)], 150)


def test_irve_as_parquet(tmp_path):
    frame = pd.read_csv(io.StringIO(IRVE))
    frame["prise_type_combo_ccs"] = frame.prise_type_combo_ccs.str.lower().isin(["true", "1"])
    frame.to_parquet(tmp_path / "irve.parquet")
    assert kept(tmp_path / "irve.parquet") == TABLES["IRVE"][2]


def test_what_is_left_out_is_counted_by_reason(tmp_path):
    source = load({"stations": write(tmp_path, "afdc.csv", AFDC), "charging": {"kw": 62.5}}).source
    assert "Kept 1 of 5 sites, with 4 units. Left out: 2 without direct current; 1 not public; 1 not open." in "".join(
        source.notes
    )
    assert "no power for 4 units, so 62.5 kW is taken" in source.warnings[0]


def test_min_kw_and_where(tmp_path):
    assert kept(write(tmp_path, "b.csv", BNETZA), min_kw=100) == (1, 2, 300)
    assert kept(write(tmp_path, "b.csv", BNETZA), where={"Ort": ["Süd", "Ost"]}) == (1, 1, 62.5)
    assert kept(write(tmp_path, "o.json", json.dumps(OCPI)), where={"name": "Aire"}) == (1, 2, 300)


@pytest.mark.parametrize(
    ("wrong", "right", "words"),
    [
        ("[48.0,2.6]", "[2.6,48.0]", "longitude and latitude swapped"),
        ("[0,0]", "[2.6,48.0]", "no possible position"),
        (",100000,", ",100,", "absurd power"),
    ],
)
def test_impossible_values_are_reported(tmp_path, wrong, right, words):
    scenario = load({"stations": write(tmp_path, "irve.csv", IRVE.replace(right, wrong))})
    assert scenario.layout == {"Aire": 2}
    assert sum(words in warning and "'Garage'" in warning for warning in scenario.source.warnings) == 1


NEAR = """name,lat,lon,units,kw,site_kw
Big,48.001,2.5,2,150,200
Beside,48.002,2.5,1,50,
Later,48.01,2.75,1,50,
Far,48.2,2.5,5,50,
Turned,2.9,48.0,1,50,
"""


@pytest.mark.parametrize("section", ["stations", "planner.existing"])
def test_sites_are_merged_and_become_nodes_of_the_roads(tmp_path, section):
    given = {"roads": ROADS, "demand": {"flows": [["West", "Later", 1]]}}
    scenario = load(given, {section: write(tmp_path, "near.csv", NEAR)})
    layout, equipment = scenario.planner.existing, scenario.planner.existing_equipment
    if section == "stations":
        layout, equipment = scenario.layout, scenario.equipment
    assert (layout, equipment["Big"].site_kw, equipment["Later"].site_kw) == ({"Big": 3, "Later": 1}, 250, None)
    assert facts(scenario)["registry"] == {"sites": 5, "units": 10, "kw": 700, "snapped": 4}
    index = scenario.traffic.index
    assert scenario.traffic.distances.km[index["West"], [index["Big"], index["Later"]]] == pytest.approx([37.5, 56.25])
    assert any("swapped at 'Turned'" in warning for warning in scenario.source.warnings)


def test_merging_and_snapping_can_be_set(tmp_path):
    changes = {"stations.merge_m": 50, "stations.snap_km": 30, "stations.Big.units": 6}
    scenario = load({"roads": ROADS, "stations": write(tmp_path, "near.csv", NEAR)}, changes)
    assert scenario.layout == {"Big": 6, "Beside": 1, "Later": 1, "Far": 5}
    assert math.isinf(scenario.stations["Far"].site_kw)


def test_names_of_nodes_count_before_positions(tmp_path):
    path = write(tmp_path, "s.csv", "node,units,kw,lat,lon\nWest,2,22,48,2.4\n")
    scenario = load({"roads": ROADS, "stations": {"file": path, "snap_km": 1}})
    assert (scenario.layout, scenario.roads.nodes) == ({"West": 2}, ("West", "East"))
    assert "snap_km: this has no effect" in scenario.source.warnings[0]


def test_positions_need_roads_on_the_globe(tmp_path):
    given = {"roads": {"edges": ROADS["edges"]}, "stations": write(tmp_path, "afdc.csv", AFDC)}
    assert "the roads have no longitudes and latitudes" in refusal(given)


@pytest.mark.parametrize(
    ("name", "delimiter", "expected"),
    [
        ("washington/afdc.csv", ",", (316, 1176, 1176 * 150)),
        ("chargers/bnetza_2026_excerpt.csv", ";", (3, 5, 650)),
        ("chargers/irve_example.csv", ",", (0, 0, 0)),
    ],
)
def test_published_tables(data, tmp_path, name, delimiter, expected):
    assert kept(data / name) == expected
    for content in saved_otherwise((data / name).read_text(encoding="utf-8"), delimiter):
        assert kept(write(tmp_path, "again.csv", content)) == expected


def test_published_ocpi(data, tmp_path):
    path = data / "chargers/ocpi_france.json"
    assert (
        kept(path) == kept(write(tmp_path, "again", path.read_text("utf-8").encode("utf-16"))) == (273, 4063, 978_746)
    )


def test_published_open_charge_map(data, tmp_path):
    path = data / "chargers/open_charge_map_berlin.json"
    unrestricted = [site | {"UsageTypeID": 1, "StatusTypeID": 50} for site in json.loads(path.read_bytes())]
    assert (len(unrestricted), kept(write(tmp_path, "all.json", json.dumps(unrestricted)))[0]) == (486, 28)
    assert kept(path)[0] == 26  # Two are on private ground.
