import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenario_helpers import GRAPHML, ROAD, TNTP_NET, TNTP_TRIPS, flows, links, refusal, write

from roadwatt.models.roads.distances import distances
from roadwatt.scenarios.formats.tables.numbers import parse_number
from roadwatt.scenarios.load import load

LINKS = [("007", "Köln", 1234.5), ("Köln", "007", 1234.5), ("Köln", "NA", 2.25), ("NA", "Köln", 2.25)]
PLAIN = "from,to,length\n007,Köln,1234.5\nKöln,NA,2.25\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("ö", "o\u0308"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "  "),
        PLAIN.partition("\n")[2],
        PLAIN + "Köln,007,1234.5\nNA,Köln,2.25\n",
        "sep=;\nVon;Nach;Länge [km]\n007;Köln;1.234,5\nKöln;NA;2,25\n",
        "Roads, 2024\n\n,Origin , Destination, Edge Length (km)\n"
        ',="007",Köln,"1,234.5" \n,,,\n,Köln,NA,2.25\nTotal,,,9\n',
        "# by hand\nlength_m,note,TargetNode,source\n1234500,,Köln,007\n2250,x,NA,Köln\n\nSource: ours\n",
        "from,to,length\n-,-,km\n007,Köln,1234.5\nfrom,to,length\nKöln,NA,2.25\n",
        ",007,Köln,NA\n007,0,1234.5,\nKöln,1234.5,0,2.25\nNA,,2.25,0\n",
    ],
)
def test_the_same_links_however_they_are_saved(tmp_path, content):
    assert links(load({"roads": write(tmp_path, "r.csv", content)}).roads) == LINKS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("from,to,km\nA,B,1\nB,C,-2\n", "line 3: length must be a number of 0 or more, not '-2'"),
        ("from,to,km\nA,B,1\nB,C\n", "line 3: length must be a number of 0 or more, not empty"),
        ("from,to,km\nA,B,1,5\n", "more cells than headers"),
        ("from,to,km\nA,B,12 km\n", "unit belongs in the header"),
        ("from;to;km\nA;B;1.234\n", "give `decimal"),
        ("from;to;km\nA;B;1,5\nB;C;2,5\nC;D;2.5\n", "the decimal mark here is ','"),
        ('from,to,km\n"A,B,1\nB,C,2\nC,D,3\n', "quote"),
        ("from,to,length_km,length_mi\nA,B,16,10\n", "could be any of"),
        ("p,q,r\n1,2,3\n2,3,4\n3,2,5\n", "no column for from, to, length"),
        ("from,to,km\nKöln,Düren,1\n".encode() + b"\xe9,B,1\n", "line 3: a character is not valid UTF-8"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, content, words):
    assert words in refusal({"roads": write(tmp_path, "r.csv", content)})


def test_keys_settle_what_a_table_leaves_open(tmp_path):
    path = write(tmp_path, "r.csv", "p;q;r\nКиїв;Львів;1.234\n".encode("cp1251"))
    keys = {"file": path, "columns": {"from": "p", "to": "q", "length": "r"}, "decimal": ",", "directed": True}
    assert links(load({"roads": keys | {"encoding": "cp1251"}}).roads) == [("Київ", "Львів", 1234)]
    assert "Windows-1252" in load({"roads": keys}).source.warnings[0]


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]))
def test_numbers_in_any_country(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]) == cents / 100


def test_own_times_and_speeds_need_a_known_unit(tmp_path):
    def minutes(header, **keys):
        path = write(tmp_path, "r.csv", f"from,to,km,{header}\nA,B,40,30\nB,C,40,\n")
        return load({"roads": {"file": path, "directed": True, **keys}}).roads.drive_min.tolist()

    assert minutes("speed_kmh") == minutes("speed", speed_unit="km/h") == [80, 30]
    assert minutes("speed", speed_kmh=40) == minutes("speed_kmh", speed_kmh=40, own_speeds=False) == [60, 60]
    assert minutes("Travel time (s)") == [0.5, 30]
    assert minutes("time_h", length_scale=2) == [3600, 60]


def test_positions_in_degrees_minutes_and_seconds(tmp_path):
    text = 'Nodes,Latitude,Longtitude,Settlement,Population\nB,"54°30\'36""N","8°15\'00""W",Bee,/\nA,33°S,151°30′E,,7\n'
    scenario = load(ROAD, {"roads.nodes": write(tmp_path, "n.csv", text)})
    assert scenario.roads.positions[:2].tolist() == [[-8.25, 54.51], [151.5, -33]]
    assert scenario.roads.labels == ("Bee", "A", "C")
    assert "line 2: weight" in refusal(scenario, {"demand.gravity": {}})


@pytest.mark.parametrize(
    "content",
    [
        "O,D,Trips\nC,A,2\nA,A,9\nA,B,1.5\nB,C,0\n",
        "origin,destination,flow\nA,B,1\nC,A,2\nA,B,0.5\n",
        "Flows in May\nO-D,a,B,C,Total,Remarks\nA,9,1.5,-,10.5,\nB,,,,0,checked\nC,2,0,0,2,\nTotal,11,1.5,0,12.5\n",
        "A,B,C\nA,0,1.5,0\nB,0,0,0\nC,2,0,0\n",
        ",A,B\nC,2,0\nA,0,1.5\n",
    ],
)
def test_the_same_flows_as_a_list_or_a_matrix(tmp_path, content):
    assert flows(load(ROAD, {"demand.file": write(tmp_path, "od.csv", content)})) == {("A", "B"): 1.5, ("C", "A"): 2}


def test_the_sheets_of_one_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheets = {"Links": [["from", "to", "km"], [1, 2.0, "1,5"]], "OD": [[None, 1, 2], [1, 0, 3], [2, 4, 0]]}
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path := tmp_path / "all.xlsx")
    assert "Links, OD" in refusal({"roads": path})
    scenario = load({"roads": {"file": path, "sheet": "links"}, "demand": {"file": path, "sheet": "OD"}})
    assert links(scenario.roads) == [("1", "2", 1.5), ("2", "1", 1.5)]
    assert flows(scenario) == {("1", "2"): 3, ("2", "1"): 4}


def test_tntp(tmp_path):
    nodes = write(tmp_path, "node.tntp", "Node X Y ;\n" + "".join(f"{node}\t{node}0\t5;\n" for node in range(1, 6)))
    roads = {"file": write(tmp_path, "net.txt", TNTP_NET), "nodes": nodes, "speed_kmh": 1.609344}
    scenario = load({"roads": roads, "demand": write(tmp_path, "trips.tntp", TNTP_TRIPS)})
    assert flows(scenario) == {("1", "2"): 8.5, ("2", "1"): 4}
    distances = scenario.traffic.distances
    assert distances.km[0] / 1.609344 == pytest.approx([0, 1, 0, 10, 15])  # Not through zone 2.
    assert distances.minutes[0] == pytest.approx([0, 2, 0, 12, 312])
    assert scenario.roads.positions[4].tolist() == [50, 5]
    assert scenario.source.warnings == ()
    cut = {"roads": write(tmp_path, "n.tntp", TNTP_NET.rpartition("\t5\t1")[0])}
    cut["demand"] = write(tmp_path, "t.tntp", TNTP_TRIPS.partition("Origin 2")[0])
    assert ["cut short" in warning for warning in load(cut).source.warnings] == [True, True]


def test_gmns(tmp_path):
    write(tmp_path, "config.csv", "dataset_name,long_length,speed,crs\nours,mile,mph,3735\n")
    write(
        tmp_path,
        "node.csv",
        "node_id,x_coord,y_coord,node_type,zone_id\n1,0,0,,2\n2,5280,0,centroid,2\n3,5280,5280,,1\n",
    )
    rows = 'a,1,2,,5280,30,\nb,2,3,false,5280,60,auto\nc,3,1,,8000,3,"walk,bike"\n'
    path = write(
        tmp_path, "link.csv", "link_id,from_node_id,to_node_id,directed,length,free_speed,allowed_uses\n" + rows
    )
    assert "do not fit the nodes' coordinates" in load({"roads": path}).source.warnings[0]
    demand = write(tmp_path, "demand.csv", "o_zone_id,d_zone_id,volume\n1,2,7\n")
    scenario = load({"roads": {"file": tmp_path, "length_unit": "ft"}, "demand": demand})
    assert links(scenario.roads) == [("1", "2", 1.609344), ("2", "3", 1.609344), ("3", "2", 1.609344)]
    assert scenario.roads.drive_min == pytest.approx([2, 1, 1])
    assert (flows(scenario), scenario.source.warnings, len(scenario.source.hashes)) == ({("3", "2"): 7}, (), 4)


def test_graphml(tmp_path):
    path = write(tmp_path, "g.graphml", GRAPHML)
    for source in (path, nx.read_graphml(path)):
        roads = load({"roads": source}).roads
        found = distances(roads, np.arange(3))
        assert (len(roads.tail), roads.geographic) == (5, True)
        assert found.km == pytest.approx(np.array([[0, 1.2, 2.4], [1.609344, 0, 1.2], [np.inf, np.inf, 0]]))
        assert found.minutes[:2] == pytest.approx(np.array([[0, 1.2, 2.1], [2, 0, 0.9]]))
    laughs = GRAPHML.replace("<graphml", '<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml')
    assert "entities" in refusal({"roads": write(tmp_path, "g.graphml", laughs)})


def test_python_objects_give_what_the_scenario_gives_written_out():
    expected = load(ROAD)
    graph = nx.Graph([("A", "B", {"length": np.float32(100)}), ("B", "C", {"length": 150})])
    edges = pd.DataFrame(ROAD["roads"]["edges"])
    listed = pd.DataFrame({"origin": ["A"], "destination": ["C"], "flow": [6]})
    matrix = listed.pivot_table("flow", "origin", "destination").reindex(index=[*"ABC"], columns=[*"ABC"])
    for roads, demand in [
        (graph, listed),
        (edges, matrix),
        ({"edges": edges.set_axis(["u", "v", "km"], axis=1)}, {"flows": listed.set_index(["origin", "destination"])}),
        ({"edges": edges.to_numpy()}, matrix.rename_axis(index=None, columns=None)),
    ]:
        scenario = load({"roads": roads, "demand": demand, "stations": pd.Series({"B": 2})})
        assert (links(scenario.roads), flows(scenario)) == (links(expected.roads), flows(expected))
        assert scenario.layout == {"B": 2}


def test_an_object_is_hashed_and_kept_as_it_was_given():
    graph = nx.Graph([(1, 2, {"length": 1.0})])
    first = load({"roads": graph})
    graph.edges[1, 2]["length"] += 1e-12
    assert load({"roads": graph}).source.hashes != first.source.hashes == load(first, {"seed": 1}).source.hashes


def test_whole_numbers_written_as_floats_are_the_same_nodes(tmp_path):
    roads = load({"roads": write(tmp_path, "r.csv", "from,to,km\n1.0,2,5\n2.0,3,6\n")}).roads
    assert roads.nodes == ("1", "2", "3")


def test_a_no_break_space_is_a_space_in_names_and_units(tmp_path):
    roads = load({"roads": write(tmp_path, "r.csv", "from,to,km\nSt\xa0Vith,B,5\nSt Vith,C,6\n")}).roads
    assert roads.nodes == ("St Vith", "B", "C")
    roads = load({"roads": write(tmp_path, "n.tntp", TNTP_NET.replace("h (miles)", "h\xa0(miles)"))}).roads
    assert roads.length_km.sum() == pytest.approx(22 * 1.609344)


def test_a_bad_flow_does_not_make_a_list_a_matrix(tmp_path):
    demand = write(tmp_path, "od.csv", "origin,destination,flow\nA,B,n/a\nB,C,3\nC,A,1\n")
    assert "line 2: flow must be a number" in refusal(ROAD | {"demand": demand})


def test_gravity_names_the_nodes_without_a_weight(tmp_path):
    nodes = write(tmp_path, "n.csv", "node,weight\nA,2\nB,\nC,3\n")
    scenario = load(ROAD, {"roads.nodes": nodes, "demand": {"gravity": {}}})
    assert set(flows(scenario)) == {("A", "C"), ("C", "A")}
    assert "no trip begins or ends at B" in " ".join(scenario.source.warnings)


@pytest.mark.parametrize("other", ["2.1", "Hub"])
def test_both_ends_of_the_links_spell_a_node_alike(tmp_path, other):
    roads = load({"roads": write(tmp_path, "r.csv", f"from,to,km\n1.0,2.0,5\n2.0,{other},6\n")}).roads
    assert roads.nodes == ("1.0", "2.0", other)


@pytest.mark.parametrize(
    ("header", "km"), [('"Distance (miles, approx.)"', 160.9344), ("length_ft", 0.03048), ("Length [m]", 0.1)]
)
def test_the_unit_that_a_header_names_is_converted_and_other_columns_are_named(tmp_path, header, km):
    scenario = load({"roads": write(tmp_path, "links.csv", f"from,to,{header},toll\nA,B,100,3\n")})
    assert scenario.roads.length_km == pytest.approx([km, km])
    assert any("did not use the column 'toll'" in note for note in scenario.source.notes)


def test_a_length_in_a_unit_of_another_kind_is_refused(tmp_path):
    assert "seems to be in min" in refusal({"roads": write(tmp_path, "links.csv", "from,to,distance (min)\nA,B,9\n")})


@pytest.mark.parametrize("first_link", [True, False])
def test_a_tntp_link_with_an_empty_time_takes_the_usual_speed(tmp_path, first_link):
    line, link = ("\t1\t3\t900\t0\t0\t", 0) if first_link else ("\t3\t4\t900\t10\t12\t", 3)
    text = TNTP_NET.replace(line, "\t".join([*line.split("\t")[:4], "10", "", ""]))
    scenario = load({"roads": {"file": write(tmp_path, "net.tntp", text), "speed_kmh": 60}})
    assert scenario.roads.drive_min[link] == pytest.approx(16.09344)
    assert any("free_flow_time is empty" in note and "line" in note for note in scenario.source.notes)


def test_gmns_links_for_trucks_or_for_a_group_without_cars_are_closed(tmp_path):
    uses = ["truck", '"truck, bus"', "heavy", "all", '"sov,truck"', "", "motor"]
    rows = "".join(f"{number},0,{number},1,{use}\n" for number, use in enumerate(uses, 1))
    write(tmp_path, "use_group.csv", 'use_group,uses\nheavy,"truck,public"\npublic,bus\nmotor,"heavy,car"\n')
    file = write(tmp_path, "link.csv", f"link_id,from_node_id,to_node_id,length,allowed_uses\n{rows}")
    assert load({"roads": file}).roads.nodes == ("0", "4", "5", "6", "7")


def test_a_speed_limit_that_names_a_zone(tmp_path):
    roads = load({"roads": write(tmp_path, "map.graphml", GRAPHML)}).roads
    assert (60 * roads.length_km / roads.drive_min)[roads.tail == roads.head] == pytest.approx([50])
