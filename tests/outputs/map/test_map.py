import json
import shutil

import numpy as np
import pytest
from report_helpers import AWKWARD_NAMES, awkward, page

import roadwatt
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.map.queues import queues_by_step
from roadwatt.outputs.map.scene import Scene
from roadwatt.outputs.map.zoomable import zoomable_map

KM_PER_DEGREE = 111.2
EQUATOR = {
    "time": {"hours": 2},
    "roads": {
        "edges": [["A", "B", 111], ["B", "C", 111], ["C", "D", 111], ["D", "Far", 445]],
        "nodes": {name: {"lon": lon, "lat": 0} for name, lon in {"A": 0, "B": 1, "C": 2, "D": 3, "Far": 7}.items()},
    },
    "vehicles": {"range_km": 200, "soc_origin": 0.7, "soc_destination": 0.1},
    "demand": {"flows": [["A", "D", 6], ["A", "Far", 2]], "arrivals": "even"},
    "planner": {"candidates": ["B", "C"], "existing": {"A": 2, "B": 1}},
}
"""Cars to D must charge at B and at C. None can reach Far."""


def test_stations_geojson_opens_in_a_gis_with_old_and_new_stations_apart():
    import pyogrio.raw

    results = roadwatt.run(EQUATOR, report=False)
    meta, _, _, columns = pyogrio.raw.read(results.path / "stations.geojson")
    found = dict(zip(meta["fields"], columns, strict=True))
    layout = results.station_summary.set_index("station").units
    assert (meta["crs"], meta["geometry_type"]) == ("EPSG:4326", "Point")
    assert dict(zip(found["node"], found["status"], strict=True)) == {"A": "existing", "B": "enlarged", "C": "new"}
    added = {"A": 0, "B": layout["B"] - 1, "C": layout["C"]}
    assert dict(zip(found["node"], found["new_units"], strict=True)) == added
    assert sorted(found["sessions_per_day"]) == [0, 6 * 24, 6 * 24]
    features = json.loads((results.path / "stations.geojson").read_text(encoding="utf-8"))["features"]
    assert {own["properties"]["node"]: own["geometry"]["coordinates"] for own in features}["C"] == [2, 0]


def test_there_is_no_geojson_without_longitudes_and_latitudes():
    assert not (roadwatt.run(awkward(), report=False).path / "stations.geojson").exists()


@pytest.mark.parametrize("job", ["run", "plan"])
def test_unserved_trips_run_from_end_to_end(job):
    getattr(roadwatt, job)(EQUATOR, out="out", report=False)
    (trace,) = Scene(JobData(roadwatt.open_results("out"))).unserved
    assert (trace.title, trace.text[:15]) == ("A – Far", "48 trips a day ")
    assert trace.points[[0, -1]] == pytest.approx([0, 7 * KM_PER_DEGREE])


def test_a_road_is_drawn_as_it_runs(tmp_path):
    bend = [[179.5, 0], [179.75, 0.000001], [180, 0], [180, 1]]
    line = {"type": "Feature", "properties": {}, "geometry": {"type": "LineString", "coordinates": bend}}
    (tmp_path / "r.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [line]}))
    roads = {"file": tmp_path / "r.geojson", "split_km": 500}
    ends = roadwatt.load({"roads": roads}).roads.nodes
    keys = {"time": {"hours": 1}, "roads": roads, "demand": {"flows": [[*ends, 1]]}, "stations": {ends[0]: 1}}
    (road,) = Scene(JobData(roadwatt.run(keys, report=False))).roads
    assert sorted(np.abs(np.diff(road))) == pytest.approx([KM_PER_DEGREE / 2, KM_PER_DEGREE], rel=1e-3)


def test_the_slider_holds_the_queue_worked_on_paper():
    """Three cars reach one unit at minute 60, and each charges for 20."""
    keys = {
        "time": {"hours": 2},
        "roads": {"edges": [["A", "B", 80], ["B", "C", 200]], "speed_kmh": 80},
        "vehicles": {"range_km": 300, "soc_origin": 0.5, "soc_destination": 0.1},
        "charging": {"model": "fixed", "minutes": 20},
        "demand": {"trips": [["A", "C", 0]] * 3},
        "stations": {"B": 1},
    }
    stored = JobData(roadwatt.run(keys, report=False))
    queues = queues_by_step(stored, ["B"])
    assert (queues["waiting"], queues["charging"]) == ([[0], [0], [0], [2], [1], [0]], [[0]] * 3 + [[1]] * 3)
    assert queues["times"][3].endswith("01:00")
    assert zoomable_map(stored) == zoomable_map(stored)


_VIEW = "(() => { const x = Bokeh.documents[0].get_model_by_name('plot').x_range; return [x.start, x.end] })()"
_STATIONS = """(() => {
    const models = Bokeh.documents[0], {x_range: x, y_range: y} = models.get_model_by_name('plot');
    const data = models.get_model_by_name('stations').data;
    const box = document.querySelector('#map-plot').getBoundingClientRect();
    return data.title.map((title, row) => ({
        title, halo: data.halo[row],
        x: box.left + box.width * (data.x[row] - x.start) / (x.end - x.start),
        y: box.top + box.height * (y.end - data.y[row]) / (y.end - y.start),
    }))
})()"""


def test_in_a_browser_without_a_network_the_map_zooms_hovers_and_slides():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the path")
    from playwright.sync_api import expect, sync_playwright

    results = roadwatt.run(awkward())
    assert AWKWARD_NAMES[0] not in page(results)
    waiting = results.stations.groupby("slot").queue_mean.sum()
    address, events = (results.path / "report.html").as_uri(), []
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        tab = playwright.chromium.launch(executable_path=chromium, args=quiet).new_context(offline=True).new_page()
        for kind in ("console", "pageerror", "dialog"):
            tab.on(kind, lambda event: events.append(event))
        tab.on("request", lambda request: request.url == address or events.append(request.url))

        def point_at(title):
            tab.locator("#map-plot").scroll_into_view_if_needed()
            station = next(own for own in tab.evaluate(_STATIONS) if own["title"] == title)
            tab.mouse.move(station["x"] - 1, station["y"])
            tab.mouse.move(station["x"], station["y"])

        for width in (360, 1280):
            tab.set_viewport_size({"width": width, "height": 800})
            tab.goto(address)
            tab.wait_for_selector("#map-plot[data-ready]")
            assert tab.locator("#road_map").is_hidden()
            for name in (AWKWARD_NAMES[6], AWKWARD_NAMES[0]):
                point_at(name)
                expect(tab.locator(".bk-tooltip-content b")).to_have_text(name)
            assert tab.evaluate("document.documentElement.scrollWidth") == width

            start, end = tab.evaluate(_VIEW)
            tab.mouse.wheel(0, -300)
            for _ in range(100):
                if np.ptp(tab.evaluate(_VIEW)) < 0.9 * (end - start):
                    break
                tab.wait_for_timeout(50)
            else:
                pytest.fail("The wheel does not zoom.")
            tab.click("#map-all")
            tab.click("#map-in")
            assert np.ptp(tab.evaluate(_VIEW)) == pytest.approx((end - start) / 1.8)

            assert not any(own["halo"] for own in tab.evaluate(_STATIONS))
            tab.fill("#map-slider", str(waiting.idxmax() + 1))
            said = tab.inner_text("#map-now").split(" and ")[1].split()[0]
            assert float(said) == pytest.approx(waiting.max(), abs=0.9)
            assert any(own["halo"] for own in tab.evaluate(_STATIONS))
        tab.emulate_media(media="print")
        assert (tab.locator("#road_map").is_visible(), tab.locator("#map").is_hidden()) == (True, True)
    assert events == []


def test_a_gap_lies_where_the_rule_is_broken():
    """B and C are near enough. Towards each dead end, the first 60 km are covered."""
    results = roadwatt.run(EQUATOR | {"planner": None, "stations": {"B": 1, "C": 1}, "rules": {"max_gap_km": 120}})
    ends = sorted(sorted(gap.points[[0, -1]].real / KM_PER_DEGREE) for gap in Scene(JobData(results)).gaps)
    assert np.array(ends) == pytest.approx(np.array([[0, 51 / 111], [2 + 60 / 111, 3], [3, 7]]), abs=1e-4)
    assert "Gap in the rule on spacing" in page(results)
