"""Exports, read back by other libraries, and what a run says of its battery."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pyogrio.raw
import pytest
import shapely

import roadwatt

NAMES = ["=1+1", "東京駅", "C"]
ROAD = {
    "time": {"hours": 3},
    "currency": "EUR",
    "roads": {
        "edges": [[NAMES[0], NAMES[1], 111], [NAMES[1], NAMES[2], 111]],
        "nodes": {name: {"lon": lon, "lat": 0} for lon, name in enumerate(NAMES)},
    },
    "demand": {"flows": [[NAMES[0], NAMES[2], 6]]},
    "stations": {NAMES[0]: 2, NAMES[1]: 1},
    "rules": {"max_gap_km": 120},
    "market": {"price": 0.2},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return roadwatt.run(ROAD, 2, out=tmp_path_factory.mktemp("run"), workers=1, report=False)


def test_a_workbook_has_units_in_its_headers_and_no_formula(results):
    book = openpyxl.load_workbook(roadwatt.export(results, "out.xlsx"))
    summary = pd.read_excel("out.xlsx", "summary")
    assert summary["wait_mean_min (min)"].tolist() == pytest.approx(results.summary["wait_mean_min"])
    assert {"energy_cost (EUR)", "network_cost (EUR a day)", "charged_kwh (kWh)", "utilisation (0 to 1)"} <= set(
        summary
    )
    assert {"findings", "layout", "gaps", "sessions"} <= set(book.sheetnames)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}


def test_a_table_too_long_for_a_sheet_is_named(results, monkeypatch):
    monkeypatch.setattr("roadwatt.outputs.export.export.MOST_SHEET_ROWS", 10)
    sheets = pd.read_excel(roadwatt.export(results.path, "out.xlsx"), None)
    assert "sessions" not in sheets
    assert sheets["findings"]["text"].str.contains(f"sessions has {len(results.sessions)} rows").any()


def test_a_geopackage_and_geojson_hold_stations_gaps_and_roads(results):
    """The last 51 km of the second road are more than 60 km from a station."""
    roadwatt.export(results, "out.gpkg")
    layers = {name: pyogrio.raw.read("out.gpkg", layer=name) for name in ("stations", "gaps", "roads")}
    meta, _, _, columns = layers["stations"]
    stations = dict(zip(meta["fields"], columns, strict=True))
    assert dict(zip(stations["node"], stations["units"], strict=True)) == ROAD["stations"]
    assert shapely.from_wkb(layers["gaps"][2][0]).bounds == pytest.approx((1 + 60 / 111, 0, 2, 0), abs=1e-4)
    assert len(layers["roads"][2]) == 2
    features = json.loads(roadwatt.export(results, "out.geojson").read_text(encoding="utf-8"))["features"]
    assert [own["properties"]["layer"] for own in features] == ["stations"] * 2 + ["gaps"] + ["roads"] * 2


def test_a_folder_of_csv_files_has_every_row_and_guards_formulas(results, cli):
    assert cli("export", results.path, "--to", "tables")[0] == 0
    sessions = pd.read_csv("tables/sessions.csv")
    assert sessions["wait_min"].tolist() == pytest.approx(results.sessions["wait_min"])
    assert set(pd.read_csv("tables/layout.csv")["node"]) == {"'=1+1", "東京駅"}


def test_nothing_is_replaced_unasked_and_a_bad_target_is_refused(results, cli):
    Path("mine.xlsx").write_text("mine")
    assert (cli("export", results.path, "--to", "mine.xlsx")[0], Path("mine.xlsx").read_text()) == (2, "mine")
    assert cli("export", results.path, "--to", "mine.xlsx", "--force")[0] == 0
    flat = roadwatt.run(ROAD, set={"roads.nodes": None}, report=False)
    for source, target, words in (
        (results, "x.pdf", "end it in"),
        (results, results.path, "their own"),
        (flat, "x.gpkg", "longitudes"),
    ):
        with pytest.raises(roadwatt.InputError, match=words):
            roadwatt.export(source, target)
    assert sorted(path.name for path in Path().iterdir()) == ["mine.xlsx", "runs"]


def test_stations_csv_has_the_waits_and_still_serves_as_stations(results):
    rows = pd.read_csv(results.path / "stations.csv").set_index("node")
    waits = results.station_summary.groupby("station")["wait_mean_min"].mean()
    assert rows["wait_mean_min"]["東京駅"] == pytest.approx(waits["東京駅"], abs=1e-4)
    assert roadwatt.load(ROAD, {"stations": str(results.path / "stations.csv")}).layout == ROAD["stations"]


def test_the_terminal_leads_with_the_bill_with_and_without_the_battery(cli):
    """Without it, 10 kW cost 12 x 10 x (0.1 + 0.4)."""
    site = {"time": {"slot_min": 180}, "microgrids": {"count": 1, "battery_kwh": 100, "load_kw": 10}}
    Path("s.json").write_text(json.dumps(site | {"market": {"price": [0.1, 0.4]}, "currency": "EUR"}))
    printed = cli("run", "s.json", "--out", "out")[1]
    cost = roadwatt.open_results("out").summary["energy_cost"][0]
    assert f"{cost:.4g} EUR for electricity over 1 day, with storage\n  60 EUR without storage" in printed
