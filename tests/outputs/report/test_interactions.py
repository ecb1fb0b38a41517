"""The map and the tables in a real browser without a network, on a page with gaps, unserved trips and a blackout."""

import csv
import shutil
from itertools import pairwise

import numpy as np
import pytest
from report_helpers import AWKWARD_NAMES, findings, headline, numbers, page, table

import roadwatt

NAMES = [*AWKWARD_NAMES[:7], "Far"]
SCENARIO = {
    "time": {"hours": 4},
    "currency": "EUR",
    "roads": {
        "edges": [[a, b, 700 if b == "Far" else 100] for a, b in pairwise(NAMES)],
        "nodes": {name: {"lon": lon, "lat": 47 + lon % 2 / 3} for lon, name in enumerate(NAMES)},
    },
    "demand": {"flows": [*([a, b, 3 + number] for number, (a, b) in enumerate(pairwise(NAMES)))]},
    "planner": {"existing": dict.fromkeys(NAMES[:5], 3), "max_wait_min": float("inf"), "costs": {"wait_per_min": 0.02}},
    "rules": {"max_gap_km": 120, "min_units": 4, "min_kw": 50},
    "market": {"price": 0.2},
    "outages": [{"station": NAMES[2], "start_min": 60, "minutes": 40}],
}
_VIEW = "(() => { const x = Bokeh.documents[0].get_model_by_name('plot').x_range; return [x.start, x.end] })()"
_PIXEL = """([east, north]) => {
    const {x_range: x, y_range: y} = Bokeh.documents[0].get_model_by_name('plot');
    const box = document.querySelector('#map-plot').getBoundingClientRect();
    const perPixel = (x.end - x.start) / box.width;
    return [box.left + (east - x.start) / perPixel, box.top + (y.end - north) / perPixel];
}"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return roadwatt.run(SCENARIO, out=tmp_path_factory.mktemp("page"))


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def tab(browser, results):
    address, events = (results.path / "report.html").as_uri(), []
    tab = browser.new_context(offline=True, has_touch=True, viewport={"width": 1280, "height": 800}).new_page()
    for kind in ("console", "pageerror", "dialog"):
        tab.on(kind, lambda event: events.append(event))
    tab.on("request", lambda request: request.url == address or events.append(request.url))
    tab.goto(address)
    tab.wait_for_selector("#map-plot[data-ready]")
    yield tab
    tab.context.close()
    assert events == []


def source(tab, name):
    return tab.evaluate(
        "name => Object.fromEntries(Object.entries(Bokeh.documents[0].get_model_by_name(name).data)"
        ".map(([column, values]) => [column, Array.from(values)]))",
        name,
    )


def at_station(tab, name):
    stations = source(tab, "stations")
    row = stations["title"].index(name)
    return tab.evaluate(_PIXEL, [stations["x"][row], stations["y"][row]])


def span(tab):
    return np.ptp(tab.evaluate(_VIEW))


def test_the_numbers_on_the_page_agree_with_the_tables_and_with_each_other(results):
    html = page(results)
    plan = roadwatt.load(SCENARIO, {"stations": str(results.path / "plan.json")}).plan
    builds = table(html, "The largest first")
    stations = table(html, "Each station")
    added = sum(int(row["Units added"]) for row in builds)
    assert (
        numbers(headline(html, "to invest"))[0]
        == plan.capital
        == sum(numbers(row["Capital (EUR)"])[0] for row in builds)
    )
    assert added == plan.units - 15 == sum(int(row["Added"]) for row in stations)
    assert numbers(headline(html, f"to build: {added} units at {len(builds)} stations"))[0] == pytest.approx(
        0.15 * added, rel=0.005
    )
    assert sum(int(row["Stops"]) for row in stations) == len(results.sessions) == results.summary["sessions"][0]
    waits = results.sessions.groupby("station")["wait_min"].mean()
    for row in (row for row in stations if row["Stops"] != "0"):
        assert float(row["Mean wait (min)"]) == pytest.approx(waits[row["Station"]], rel=0.05, abs=1e-4)
    assert "`" not in findings(html)


def test_the_first_screen_has_the_figures_and_the_map_and_a_phone_the_same_width(tab):
    box = tab.locator("#map-plot").bounding_box()
    assert box["y"] + box["height"] < 800
    assert tab.locator("#road_map").is_hidden()
    assert all(
        key in tab.inner_text(".map-key")
        for key in ("Gap that is closed", "Gap in the rule", "Unserved", "trips a day")
    )
    tab.set_viewport_size({"width": 390, "height": 800})
    assert tab.evaluate("document.documentElement.scrollWidth") == 390
    tab.emulate_media(media="print")
    assert (tab.locator("#road_map").is_visible(), tab.locator("#map").is_hidden()) == (True, True)


def test_a_tap_or_enter_shows_a_station_and_keeps_it_shown(tab):
    tab.mouse.move(*at_station(tab, NAMES[6]))
    assert tab.inner_text("#map-card b") == NAMES[6]
    tab.mouse.move(5, 5)
    assert tab.locator("#map-card").is_hidden()
    tab.touchscreen.tap(*at_station(tab, NAMES[0]))
    tab.mouse.move(6, 6)
    assert tab.inner_text("#map-card b") == NAMES[0]
    tab.focus("#map-plot")
    tab.keyboard.press("Escape")
    assert tab.locator("#map-card").is_hidden()
    shown = set()
    for _ in (titles := source(tab, "stations")["title"]):
        tab.keyboard.press("Enter")
        shown.add(tab.inner_text("#map-card b"))
    assert shown == set(titles)


def test_a_tap_shows_a_gap_and_unserved_trips(tab):
    traces = tab.evaluate("JSON.parse(document.querySelector('#map-data').textContent).traces")
    for words in ("km of road", "cannot be made"):
        _, _, xs, ys = [own for own in traces if words in own[1]][-1]
        middle = [np.interp((len(own) - 1) / 2, range(len(own)), own) for own in (xs, ys)]
        tab.touchscreen.tap(*tab.evaluate(_PIXEL, middle))
        assert words in tab.inner_text("#map-card span")


def test_the_wheel_scrolls_the_page_and_zooms_only_with_ctrl(tab):
    whole = span(tab)
    tab.mouse.move(*at_station(tab, NAMES[3]))
    tab.keyboard.down("Control")
    tab.mouse.wheel(0, -300)
    tab.keyboard.up("Control")
    for _ in range(100):
        if span(tab) < 0.9 * whole:
            break
        tab.wait_for_timeout(50)
    closer = span(tab)
    assert closer < 0.9 * whole
    tab.mouse.wheel(0, 200)
    tab.wait_for_function("() => scrollY > 0")
    assert span(tab) == closer


def test_zoom_has_a_limit_outlives_a_resize_and_follows_the_keys(tab):
    whole = span(tab)
    for _ in range(4):
        tab.click("#map-out")
    assert span(tab) == pytest.approx(1.5 * whole)
    tab.click("#map-all")
    tab.focus("#map-plot")
    for key in ("+", "+", "ArrowRight"):
        tab.keyboard.press(key)
    middle = np.mean(tab.evaluate(_VIEW))
    assert (span(tab), middle) == pytest.approx((whole / 1.8**2, 0.15 * whole / 1.8**2))
    tab.set_viewport_size({"width": 1100, "height": 800})
    tab.wait_for_timeout(200)
    assert (span(tab), np.mean(tab.evaluate(_VIEW))) == pytest.approx((whole / 1.8**2, middle), rel=0.1)


def test_the_slider_has_hours_names_a_blackout_and_stays_in_place(tab, results):
    waiting = results.stations.groupby("slot").queue_mean.sum()
    assert tab.locator("#map-hours span").first.inner_text().endswith("00:00")
    assert not any(source(tab, "stations")["halo"])
    places = [tab.locator(own).bounding_box() for own in ("#map-slider", ".map-key")]
    for step, in_blackout in ((1, False), (3, True), (4, True), (5, False)):
        tab.fill("#map-slider", str(step))
        said = tab.inner_text("#map-now")
        assert ("blackout" in said) == in_blackout
        assert float(said.split(" and ")[1].split()[0]) == pytest.approx(waiting[step], abs=0.9)
        assert [tab.locator(own).bounding_box() for own in ("#map-slider", ".map-key")] == places
    assert any(source(tab, "stations")["halo"])
    tab.check("#map-whole")
    assert not any(source(tab, "stations")["halo"])


def test_a_table_sorts_filters_and_downloads_and_keeps_its_names_in_view(tab, tmp_path):
    part = tab.locator("details", has=tab.locator("summary", has_text="Each station")).first
    part.get_by_role("button", name="Stops", exact=True).click()
    stops = list(map(int, part.locator("td:nth-child(5)").all_inner_texts()))
    assert stops == sorted(stops, reverse=True)
    part.get_by_role("searchbox").fill("1+1")
    assert part.locator("tbody tr:visible td:first-child").all_inner_texts() == ["=1+1"]
    with tab.expect_download() as download:
        part.get_by_role("button", name="Download CSV").click()
    download.value.save_as(tmp_path / "rows.csv")
    with (tmp_path / "rows.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row[0] for row in csv.reader(file)] == ["Station", "'=1+1"]
    part.get_by_role("searchbox").fill("")
    tab.set_viewport_size({"width": 390, "height": 250})
    frame = part.locator(".scroll")
    assert frame.evaluate("own => (own.scrollTo(999, 999), own.scrollLeft > 0 && own.scrollTop > 0)")
    corner, name, whole = (own.bounding_box() for own in (part.locator("th").first, part.locator("td").first, frame))
    assert (name["x"], corner["y"]) == pytest.approx((whole["x"], whole["y"]), abs=1)
