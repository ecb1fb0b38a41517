"""Sites and roads that are repeated, closed, restricted or sent in pages. The counts follow from the made-up files."""

import json

import networkx as nx
import pytest
from gis_helpers import DEGREE_KM, geojson, roads_of
from input_samples import AFDC_JSON, BNETZA, DC_150, IRVE, ROADS, UK, evse, location, poi
from scenario_helpers import refusal, write

from roadwatt.scenarios.check.describe import facts
from roadwatt.scenarios.load import load


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def read(tmp_path):
    def sites_units_and_warnings(content, **keys):
        path = write(tmp_path, "download", content if isinstance(content, str) else json.dumps(content))
        scenario = load({"stations": {"file": path, **keys}})
        found = facts(scenario)["registry"]
        return found["sites"], found["units"], " ".join(scenario.source.warnings)

    return sites_units_and_warnings


def own_table(column, cells):
    return f"name,lon,lat,units,kw,{column}\n" + "".join(f"S{n},{n + 1},47,2,150,{c}\n" for n, c in enumerate(cells))


def test_words_for_status_and_access(read):
    closed = ["Closed", "Temporarily unavailable", "Offline", "Hors service", "Außer Betrieb", "Not in service"]
    assert read(own_table("status", ["Open", "In Betrieb", "", *closed])) == (3, 6, "")
    assert read(own_table("access", ["Public", "Accès libre", "Customers only", "Non-public", "Privé"])) == (2, 4, "")


@pytest.mark.parametrize(
    ("content", "sites", "words"),
    [
        (
            own_table("status", ["Open", "Mothballed"]),
            2,
            "kept 1 site whose status 'Mothballed' is not understood: 'S1'",
        ),
        (own_table("access", ["Badge"]), 1, "access 'Badge'"),
        (BNETZA.replace("In Wartung", "Ruhend"), 2, "left out 1 site whose status 'Ruhend'"),
        (UK.replace("Out of service", "Dormant"), 2, "status 'Dormant'"),
        ([location("A", evse(DC_150, status="ASLEEP"))], 1, "status 'ASLEEP'"),
        ([location("A", evse(DC_150) | {"parking_restrictions": ["BUSES"]})], 1, "restriction 'BUSES'"),
        ([poi("A", 1, (33, 50, 1)) | {"StatusTypeID": 60}], 1, "status '60'"),
        ([AFDC_JSON["fuel_stations"][1] | {"status_code": "X"}], 0, "status 'X'"),
        ([AFDC_JSON["fuel_stations"][1] | {"restricted_access": True}], 1, "restricted access: 'New'"),
        ("name,lon,lat,units,kw\nA,2,47,2,150\nA,2,47,2,150\n", 1, "line 3: this row is like an earlier one"),
        (AFDC_JSON | {"total_results": 57}, 2, "2 of the 57 that `total_results` announces"),
        ({"results": [{"lon": 2, "lat": 47, "kw": 50}], "next": "?page=2"}, 1, "a link to the next page"),
        ([poi("A", 1, (33, 50, 1))] * 100, 100, "`maxresults`"),
    ],
)
def test_a_doubt_is_named(read, content, sites, words):
    found, _, warnings = read(content)
    assert (found, words in warnings) == (sites, True)


def test_open_charge_map_without_the_delisted_and_repeated(read):
    codes = [(1, 200), (2, 100), (3, 1000), (4, 1001), (5, 1002)]
    sites = [poi("A", 1, (33, 150, 4)) | {"ID": own, "SubmissionStatusTypeID": code} for own, code in codes]
    newer = poi("A", 1, (33, 150, 2)) | {"ID": 1, "DateLastStatusUpdate": "2025-03-01T00:00:00Z"}
    assert read([newer, *sites, sites[1]]) == (2, 2 + 4, "")


def test_every_register_with_identifiers_counts_a_site_once(read):
    assert read(UK + UK.splitlines()[3])[:2] == (1, 1)
    assert read([AFDC_JSON, AFDC_JSON])[:2] == (2, 3)
    assert read("ID,EV DC Fast Count,Latitude,Longitude\n" + "7,4,47.1,-120.5\n" * 2)[:2] == (1, 4)
    header = "Ladeeinrichtungs-ID;Breitengrad;Längengrad;Steckertypen1;P1 [kW];Informationen zum Parkraum\n"
    rows = "1;48,1;9,5;DC CHAdeMO;50;Keine Beschränkung\n" * 2 + "2;48,2;9,5;DC CHAdeMO;50;Nur für Kunden/Besucher\n"
    assert read(header + rows) == (1, 1, "")


def test_ocpi_bays_for_some_and_units_that_are_gone(read):
    def bay(rule):
        return evse(DC_150) | {"parking_restrictions": [rule]}

    locations = [
        location("Yard", bay("EV_ONLY"), bay("PLUGGED"), bay("TAXI"), evse(DC_150, status="INOPERATIVE")),
        location("Hotel", bay("CUSTOMERS"), bay("CUSTOMERS")),
        location("Dead", evse(DC_150, status="OUTOFORDER")),
    ]
    assert read(locations) == (1, 2, "")
    assert read(locations, public_only=False)[1] == 5


A, B, C = (location(name, evse(DC_150), evse(DC_150)) for name in "ABC")
PAGES = [{"data": data, "status_code": 1000} for data in ([A, B], [B, C], [])]


@pytest.mark.parametrize(
    "content",
    [
        PAGES,
        "\n".join(map(json.dumps, PAGES)),
        "".join(json.dumps(page, indent=2) for page in PAGES),
        [[A, B], [C]],
        "\n".join(map(json.dumps, (A, B, C))),
        json.dumps(json.dumps([A, B, C], indent=1)),
    ],
)
def test_pages_however_they_were_joined(read, content):
    assert read(content) == (3, 6, "")


def test_a_page_that_failed_is_refused(tmp_path):
    path = write(tmp_path, "p.json", json.dumps([PAGES[0], {"status_code": 3000}]))
    assert "page 2 of 2 holds no list" in refusal({"stations": path})
    assert "Is it cut short?" in refusal({"stations": write(tmp_path, "p.json", json.dumps(PAGES)[:-20])})


IRVE_HEADER = "id_station_itinerance,nom_station,coordonneesXY,nbre_pdc,id_pdc_itinerance,puissance_nominale,"
IRVE_HEADER += "prise_type_combo_ccs,condition_acces\n"


def irve(*rows):
    """Each row is a station's number, its name, its `nbre_pdc`, a power and the access."""
    return IRVE_HEADER + "".join(
        f'FRP{own},{name},"[2.{own},47]",{points},FRE{row},{kw},true,Accès {access}\n'
        for row, (own, name, points, kw, access) in enumerate(rows)
    )


def test_irve_keeps_toll_motorways(read):
    rows = [(1, "Aire des Hiboux", 2, 150, "réservé")] * 2 + [(2, "Aire de covoiturage", 1, 150, "réservé")]
    sites, units, warnings = read(irve(*rows))
    assert (sites, units, "`public_only`): 'Aire de covoiturage'" in warnings) == (1, 2, True)
    assert read(IRVE, public_only=False)[:2] == (3, 5)


def test_irve_counts_the_points_of_a_station_with_one_row(read):
    square = [(2, "Place", 2, 150, "libre"), (2, "Place", 2, 50, "libre")]
    assert read(irve((1, "Relais", 8, 150, "libre"), *square))[:2] == (2, 10)
    assert read(irve(*square), where={"puissance_nominale": 150})[1] == 1
    assert read(irve((1, "Place", 2, 150, "libre"), (2, "Place", 2, 150, "libre")))[1] == 2


def test_cells_that_list_powers_or_plugs(tmp_path):
    text = 'name,lon,lat,kw,plugs_of\nA,2,47,50; 150,CCS;CHAdeMO\nB,3,47,"[75, 50]",CCS\nC,4,47,50,CHAdeMO\n'
    scenario = load({"stations": {"file": write(tmp_path, "s.csv", text), "where": {"plugs_of": "CCS"}}})
    assert facts(scenario)["registry"]["kw"] == 150 + 75


def along_the_equator(*tags):
    return [([(n, 0), (n + 1, 0)], own) for n, own in enumerate(tags)]


@pytest.mark.parametrize(
    "both", ["['motorway', 'trunk']", ["motorway", "trunk"], "(2:motorway,trunk)", "motorway;trunk"]
)
@pytest.mark.parametrize("keys", [{}, {"where": {"highway": "trunk"}}])
def test_a_link_of_two_classes(both, keys):
    closed = {"highway": "trunk", "access": "['yes', 'private']"}
    lines = along_the_equator({"highway": "trunk"}, {"highway": both}, {"highway": "trunk"}, closed)
    assert roads_of(geojson(lines), **keys).length_km.sum() == pytest.approx(2 * 3 * DEGREE_KM)


def test_a_graph_with_lists_paths_and_private_roads():
    tags = [{"highway": kind} for kind in ("motorway", ["motorway", "trunk"], "trunk", "service", "footway")]
    tags.append({"highway": "trunk", "access": "private"})
    graph = nx.DiGraph([(n, n + 1, {"osmid": n, "length": 10_000, **own}) for n, own in enumerate(tags)])
    assert roads_of(graph).length_km.sum() == 40
    assert roads_of(graph, where={"highway": ["motorway", "trunk"]}).length_km.sum() == 30


@pytest.mark.parametrize("pack", [lambda tags: ",".join(f'"{k}"=>"{v}"' for k, v in tags.items()), json.dumps, dict])
def test_tags_packed_into_one_column(pack):
    tags = [{"maxspeed": "50", "oneway": "yes"}, {"maxspeed": "50"}, {"access": "private"}]
    roads = roads_of(geojson(along_the_equator(*({"highway": "primary", "other_tags": pack(own)} for own in tags))))
    assert (roads.length_km.sum(), roads.drive_min.sum()) == pytest.approx((3 * DEGREE_KM, 3 * DEGREE_KM * 60 / 50))


def test_roads_in_pages_or_cut_short(tmp_path):
    pages = [(tmp_path / geojson([line], numberMatched=3)).read_text() for line in along_the_equator({}, {})]
    scenario = load({"roads": write(tmp_path, "pages.json", "\n".join(pages))})
    assert scenario.roads.length_km.sum() == pytest.approx(2 * 2 * DEGREE_KM)
    assert "2 of the 3 that `numberMatched` announces" in scenario.source.warnings[0]
    timed_out = '<osm version="0.6"><remark>runtime error: Query timed out</remark></osm>'
    assert "cut this download short" in refusal({"roads": write(tmp_path, "a.osm", timed_out)})


def test_a_town_that_is_listed_twice_counts_once(tmp_path):
    towns = [{"name": "Mill", "lon": 2.5, "lat": 48, "population": 900}] * 2
    scenario = load({"roads": ROADS, "places": {"file": write(tmp_path, "towns.json", json.dumps(towns))}})
    assert (scenario.roads.weights.sum(), "another's name and position" in scenario.source.warnings[0]) == (900, True)
