"""A table means what its headers say: units are converted or refused, and no column is dropped in silence."""

import json
from datetime import datetime, time

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from input_samples import ROADS
from ruamel.yaml import YAML
from scenario_helpers import ROAD, flows, priced, prices, refusal, write

from roadwatt.scenarios.formats.units import unit_named, without_unit
from roadwatt.scenarios.formats.yaml_text import parse_yaml
from roadwatt.scenarios.load import load


@pytest.mark.parametrize(
    ("header", "unit", "rest"),
    [
        ("Distance (miles, approx.)", "mi", "distance"),
        ("flow (veh/d)", "a day", "flow"),
        ("volume (AADT)", "a day", "volume"),
        ("daily_trips", "a day", "trips"),
        ("Speed km/h", "km/h", "speed"),
        ("energykWh", "kWh", "energy"),
        ("Energy (K Wh)", "kWh", "energy"),
        ("LBMP ($/MWHr)", "a MWh", "lbmp"),
        ("Pmax (W)", "W", "pmax"),
        ("Price [EUR/MWh]", "a MWh", "price"),
        ("Unit rate (p/kWh)", "cents a kWh", "unitrate"),
        ("SoC %", "%", "soc"),
        ("Length (approx.)", None, "length"),
    ],
)
def test_a_header_names_its_unit(header, unit, rest):
    assert (unit_named(header), without_unit(header)) == (unit, rest)


def with_flows(folder, header, **demand):
    return ROAD | {"demand": {"file": write(folder, "f.csv", f"origin,destination,{header}\nA,C,2400\n"), **demand}}


@pytest.mark.parametrize(
    ("header", "an_hour"),
    [
        ("flow", 2400),
        ("flow (veh/h)", 2400),
        ("flow (veh/d)", 100),
        ("volume (AADT)", 100),
        ("AADT", 100),
        ("trips_per_day", 100),
        ("Trips (Kfz/24h)", 100),
        ("weekly trips", 2400 / 168),
        ("trips_wk", 2400 / 168),
        ("Trips (pro Woche)", 2400 / 168),
        ("Trips (weekday)", 100),
        ("trips per 24 h", 100),
        ("trips_yr", 2400 / 8760),
        ("trips p.a.", 2400 / 8760),
        ("Trips (year)", 2400 / 8760),
        ("Trips (thousands per year)", 2_400_000 / 8760),
        ("count (veh/15min)", 9600),
    ],
)
def test_flows_are_converted_to_trips_an_hour(tmp_path, header, an_hour):
    assert flows(load(with_flows(tmp_path, header))) == {("A", "C"): pytest.approx(an_hour)}


def test_a_profile_spreads_a_daily_flow_and_keeps_its_total(tmp_path):
    scenario = load(with_flows(tmp_path, "flow (veh/d)", profile=[0.1, 1, 0.4]))
    assert scenario.traffic.demand.trips_per_day(scenario.clock) == pytest.approx([2400])


def test_the_corner_of_a_matrix_names_its_unit(tmp_path):
    path = write(tmp_path, "m.csv", "trips/day,A,B,C\nA,0,0,48\nB,0,0,0\nC,24,0,0\n")
    assert flows(load(ROAD | {"demand": path})) == pytest.approx({("A", "C"): 2, ("C", "A"): 1})


@pytest.mark.parametrize("header", ["flow (veh/fortnight)", "flow (km)", "trips (per shift)"])
def test_a_unit_that_cannot_be_converted_is_refused(tmp_path, header):
    assert repr(header) in refusal(with_flows(tmp_path, header))


@pytest.mark.parametrize("header", ["trips per fortnight", "trips per 2 weeks", "semi-annual trips", "flow_year_2030"])
def test_a_period_that_is_not_known_is_refused_unless_the_flows_are_rescaled(tmp_path, header):
    scenario = with_flows(tmp_path, header, columns={"flow": header})
    assert "a period that is not known" in refusal(scenario)
    assert flows(load(scenario, {"demand.peak_per_hour": 5})) == pytest.approx({("A", "C"): 5})
    assert "a period" in refusal(ROAD | {"demand": write(tmp_path, "m.csv", f"{header},A,C\nA,0,48\nC,24,0\n")})


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("from,to,length,days\n" + "A,B,1.5,Mon; Tue; Wed; Thu; Fri\n" * 9, {}),
        ("from,to,length,days (a|b)\n" + "A,B,1.5,Mon|Tue\n" * 9, {}),
        ("Export, March\nfrom;to;length (km, rounded)\n" + "A;B;1,5\n" * 9, {}),
        ("A;B;1,5\n" * 9, {}),
        ("from,to,length,a;b;c;d;e\n" + "A,B,1.5,1;2;3;4;5\n" * 9, {"delimiter": ","}),
    ],
)
def test_the_header_or_the_key_decides_the_delimiter(tmp_path, text, keys):
    assert set(load({"roads": {"file": write(tmp_path, "r.csv", text), **keys}}).roads.length_km) == {1.5}


def test_points_part_the_thousands_of_vehicles_and_people(tmp_path):
    towns = write(tmp_path, "t.csv", "name,lon,lat,population\nWest,2.0,48.0,5.200\nEast,3.0,48.0,950\n")
    counts = write(tmp_path, "c.csv", "lon,lat,aadt,count_year\n2.5,48.0001,13.218,2019\n")
    given = {"roads": ROADS, "places": {"file": towns}, "demand": {"gravity": {}, "counts": {"file": counts}}}
    scenario = load(given)
    assert (scenario.roads.weights.sum(), sum(flows(scenario).values())) == pytest.approx((6150, 13_218 / 24), rel=1e-3)
    assert sum(flows(load(given, {"demand.counts.decimal": "."})).values()) == pytest.approx(13.218 / 24, rel=1e-3)


def test_the_minute_of_a_departure_is_not_taken_without_its_hour(tmp_path):
    assert "as 08:30" in refusal(with_trips(tmp_path, "origin,destination,hour,minute\nA,C,8,30\n"))


def test_other_words_in_brackets_get_a_warning(tmp_path):
    assert "'surveyed'" in load(with_flows(tmp_path, "flow (surveyed)")).source.warnings[0]


def with_trips(folder, text, **others):
    return ROAD | {"demand": {"trips": write(folder, "t.csv", text)}} | others


def listed(scenario):
    return load(scenario).traffic.demand.listed


def test_a_row_may_stand_for_several_cars(tmp_path):
    scenario = with_trips(tmp_path, "origin,destination,depart_min,count,driver\nA,C,30,25,x\nA,B,60,40,y\nB,C,5,0,z\n")
    assert listed(scenario).depart_min.tolist() == [30] * 25 + [60] * 40
    assert any("did not use the column 'driver'" in note for note in load(scenario).source.notes)


def test_a_trip_keeps_its_vehicle_type(tmp_path):
    text = "origin,destination,depart_min,vehicle\nA,C,30,Van\nA,B,60,car\nA,B,70,\n"
    assert listed(with_trips(tmp_path, text, vehicles=[{"name": "car"}, {"name": "van"}])).vehicle.tolist() == [
        1,
        0,
        -1,
    ]
    assert "line 2: 'Van' is not the name of a type" in refusal(with_trips(tmp_path, text))


BERLIN = {"start": "2024-03-30 06:00", "timezone": "Europe/Berlin", "days": 2}


@pytest.mark.parametrize(
    ("header", "cells", "when", "minutes"),
    [
        ("departure", ["08:30", "17:15"], {}, [510, 1035]),
        ("departure", ["8:30 AM", "5:15 pm"], {}, [510, 1035]),
        ("departure (hhmm)", ["830", "1715"], {}, [510, 1035]),
        ("departure_h", ["8.5", "17.25"], {}, [510, 1035]),
        ("departure", ["08:30:30", "25:00:00"], {"days": 2}, [510.5, 1500]),
        ("departure", ["08:30", "05:00"], BERLIN, [150, 1320]),  # The night in between is an hour short.
        ("departure", ["2024-03-30 08:30", "2024-03-31 08:30"], BERLIN, [150, 1530]),
        ("departure", ["2024-03-30T08:30Z", "2024-03-30T08:30+01:00"], BERLIN, [210, 150]),
        ("departure (UTC)", ["30.03.2024 08:30"], BERLIN, [210]),
        ("departure", ["03/06/2024 08:30"], {}, [510]),
        ("departure", ["1717403400"], {}, [510]),
        ("departure", ["45446.354167"], {}, [510]),
        ("date,time", ["2024-06-04,08:30"], {"days": 2}, [1950]),
        ("date,hour", ["2024-06-04,8"], {"days": 2}, [1920]),
    ],
)
def test_clock_times_and_dates_are_departures(tmp_path, header, cells, when, minutes):
    text = f"origin,destination,{header}\n" + "".join(f"A,C,{cell}\n" for cell in cells)
    assert listed(with_trips(tmp_path, text, time=when)).depart_min.tolist() == minutes


@pytest.mark.parametrize("cell", [time(8, 30), datetime(2024, 6, 3, 8, 30)])
def test_times_in_a_workbook(tmp_path, cell):
    pd.DataFrame({"origin": ["A"], "destination": ["C"], "departure": [cell]}).to_excel(
        tmp_path / "t.xlsx", index=False
    )
    assert listed(ROAD | {"demand": {"trips": tmp_path / "t.xlsx"}}).depart_min.tolist() == [510]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["2023-05-01 08:30"], "The first departs on 2023-05-01 08:30: see `time.start`"),
        (["01/02/2024 08:30"], "day or the month first"),
        (["08:30", "soon"], "line 3: the departure must be"),
        (["2024-06-03 08:30", "2024-02-30 08:30"], "line 3: '2024-02-30 08:30' is not a date"),
    ],
)
def test_a_wrong_departure_is_named(tmp_path, cells, words):
    text = "origin,destination,departure\n" + "".join(f"A,C,{cell}\n" for cell in cells)
    assert words in refusal(with_trips(tmp_path, text))


def series_file(folder, header, value, title=""):
    rows = "".join(f"2024-06-13 {step // 2:02}:{step % 2 * 30:02},{value}\n" for step in range(8))
    return write(folder, "s.csv", f"{title}time,{header}\n{rows}")


@pytest.mark.parametrize(("header", "price"), [("Price (EUR/MWh)", 0.08), ("p/kWh", 0.8), ("price [$/kWh]", 80)])
def test_a_price_is_converted_unless_it_is_scaled(tmp_path, header, price):
    path = series_file(tmp_path, header, 80)
    assert (prices(path), prices({"file": path, "scale": 0.5})) == ([price] * 4, [40] * 4)
    assert prices(load(priced(path)).source.settings["market"]["price"]) == [price] * 4


@pytest.mark.parametrize(("header", "kw"), [("load (W)", 0.08), ("load_mw", 80_000), ("kWh", 160), ("load", 80)])
def test_a_load_is_converted_to_kw(tmp_path, header, kw):
    scenario = load(priced(0.1) | {"microgrids": {"count": 1, "load_kw": series_file(tmp_path, header, 80)}})
    assert scenario.microgrids.default.load_kw.mean(scenario.clock)[0] == pytest.approx(kw)


def test_irradiance_is_not_a_power(tmp_path):
    site = {"count": 1, "renewable_kw": series_file(tmp_path, "GHI (W/m2)", 80)}
    assert "cannot be converted" in refusal(priced(0.1) | {"microgrids": site})


def test_advice_on_a_price_follows_the_evidence(tmp_path):
    (untold,) = load(priced(series_file(tmp_path, "price", 15))).source.warnings
    assert "`scale: 0.001`" in untold
    assert "`scale: 0.01`" in untold
    (told,) = load(priced(series_file(tmp_path, "price", 15, "Rates in p/kWh\n"))).source.warnings
    assert "`scale: 0.01`" in told
    assert "0.001" not in told


def test_nord_pool_has_the_hour_in_a_column_of_its_own(tmp_path):
    hours = ["00 - 01", "01 - 02", "02 - 03", "02 - 03", "03 - 04"]
    rows = "".join(f"28-10-2018,{hour},{price},9\n" for price, hour in enumerate(hours))
    path = write(tmp_path, "n.csv", f"Elspot Prices in EUR/MWh,,,\nDate,Hours,SYS,FI\n{rows}")
    assert prices({"file": path, "column": "SYS"}, "2018-10-27 22:00", 5) == [0, 1, 2, 3, 4]


_PLAIN = st.recursive(
    st.none() | st.booleans() | st.integers(-99, 99) | st.text("ab:#-?,[é😀 \t\n", max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("ab: ", min_size=1, max_size=3), inner),
    max_leaves=8,
)


@given(_PLAIN, st.booleans())
def test_the_fast_parser_reads_what_json_and_ruamel_write(tmp_path, value, flow):
    writer = YAML(typ="safe", pure=True)
    writer.default_flow_style = flow
    writer.dump({"k": value}, tmp_path / "s.yaml")
    for text in (json.dumps({"k": value}), (tmp_path / "s.yaml").read_text(encoding="utf-8")):
        assert parse_yaml(text, "s")[0] == {"k": value}
