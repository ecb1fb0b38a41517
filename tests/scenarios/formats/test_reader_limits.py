"""Logs, registries and tables of stations: damaged files are read or refused, and so are files past the limits."""

import contextlib
import json

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from input_samples import (
    AFDC,
    AFDC_JSON,
    AFDC_UNITS,
    BNETZA,
    GEOJSON,
    IRVE,
    LOGS,
    OCPI,
    OPEN_CHARGE_MAP,
    OWN,
    ROADS,
    UK,
)
from scenario_helpers import EDITS, ROAD, damaged, refusal, write

from roadwatt.models.errors import InputError
from roadwatt.scenarios.check.describe import describe
from roadwatt.scenarios.load import load
from roadwatt.scenarios.schema import limits

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def as_log(path):
    return {"visits": path}


def as_depot_log(path):
    return {"visits": {"file": path, "station": "Depot"}, "stations": {"Depot": 1}}


def as_registry(path):
    return {"roads": ROADS, "stations": path}


def as_trips(path):
    return ROAD | {"demand": {"trips": path}}


JSONS = {"ocpi": OCPI, "afdc.json": AFDC_JSON, "ocm": OPEN_CHARGE_MAP, "geojson": GEOJSON}
TABLES = {"afdc": AFDC, "units": AFDC_UNITS, "bnetza": BNETZA, "irve": IRVE, "uk": UK, "own": OWN}
SAMPLES = {
    **{name: (text, as_depot_log) for name, text in LOGS.items()},
    "log alone": (LOGS["German"], as_log),
    "socs": ("station,arrive_min,battery_kwh,soc_arrival,max_kw,stay (min)\nDepot,4,60,25%,200,9\n", as_log),
    **{name: (text, as_registry) for name, text in TABLES.items()},
    **{name: (json.dumps(content), as_registry) for name, content in JSONS.items()},
    "by node": ("node,units,kw,site_kw,uptime,sharing\nWest,2,50,80,90%,equal\nWest,1,150,,,\n", as_registry),
    "clock": ("from,to,departure,count,vehicle\nA,C,08:30,2,car\nB,C,5:15 pm,1,\n", as_trips),
    "dated": ("from,to,date,time\nA,C,03/06/2024,08:30\nB,C,03/06/2024,17:15\n", as_trips),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


def reads_or_refuses(scenario):
    with contextlib.suppress(InputError):
        loaded = load(scenario)
        json.dumps(loaded.source.settings, allow_nan=False)
        describe(loaded)


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_are_sound(folder, name):
    text, scenario = SAMPLES[name]
    assert describe(load(scenario(write(folder, "sample", text))))[0]


@pytest.mark.parametrize("name", SAMPLES)
@given(edits=EDITS)
def test_a_damaged_file(folder, name, edits):
    text, scenario = SAMPLES[name]
    reads_or_refuses(scenario(write(folder, "sample", damaged(text.encode(), edits))))


def slots(value):
    """Every place in nested JSON that holds a value."""
    for name, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, name
        if isinstance(item, dict | list):
            yield from slots(item)


ANY_VALUE = (
    st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["", "x", "1e400", [], {}, [1], [{}]])
)


@pytest.mark.parametrize("name", JSONS)
@given(changes=st.lists(st.tuples(st.integers(0, 999), ANY_VALUE), min_size=1, max_size=4))
def test_any_value_anywhere_in_a_registry(folder, name, changes):
    content = json.loads(json.dumps(JSONS[name]))
    places = list(slots(content))
    for number, value in changes:
        holder, slot = places[number % len(places)]
        holder[slot] = value
    reads_or_refuses(as_registry(write(folder, "sample", json.dumps(content))))


@pytest.mark.parametrize("scenario", [as_log, as_registry])
def test_files_past_the_limits(folder, scenario):
    for content, words in [
        ("start,energy\n" + "1,1\n" * 2_000_001, "rows, where the limit is"),
        ("a," * 30_000 + "\n1,2\n", "columns, where the limit is 20,000"),
        ('[{"a":' * 500_000, "nested too deeply"),
    ]:
        assert words in refusal(scenario(write(folder, "large", content)))


@pytest.mark.parametrize("options", [{}, {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}])
def test_a_long_text_in_every_row_of_a_parquet_file(folder, monkeypatch, options):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    pq.write_table(pa.table({"start": ["x" * 10_000] * 1000}), folder / "log.parquet", **options)
    assert (folder / "log.parquet").stat().st_size < 20_000
    assert "bytes or more unpacked" in refusal(as_log(folder / "log.parquet"))


def test_a_long_text_in_every_cell_of_a_workbook(folder, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000_000)
    pd.DataFrame({"start": ["x" * 10_000] * 200}).to_excel(folder / "log.xlsx")
    assert "unpacked" in refusal(as_log(folder / "log.xlsx"))


def test_a_large_workbook_is_refused_before_it_is_parsed(folder, monkeypatch):
    pd.DataFrame({"start": range(99), "energy": 1}).to_excel(folder / "log.xlsx", index=False)
    monkeypatch.setattr(limits, "TABLE_CELLS", 100 * (2 + 10) - 1)
    monkeypatch.delattr("openpyxl.load_workbook")
    assert "1,200 cells or more" in refusal(as_log(folder / "log.xlsx"))


@pytest.mark.parametrize(("sheet", "state"), [({"sheet": "log"}, "visible"), ({}, "hidden")])
def test_only_the_sheet_that_is_read_counts(folder, monkeypatch, sheet, state):
    with pd.ExcelWriter(folder / "log.xlsx") as book:
        pd.DataFrame({"start": range(99), "energy": 1}).to_excel(book, sheet_name="Raw", index=False)
        pd.DataFrame({"arrive_min": [4, 9], "energy_kwh": 20}).to_excel(book, sheet_name="Log", index=False)
        book.sheets["Raw"].sheet_state = state
    monkeypatch.setattr(limits, "TABLE_CELLS", 100)
    scenario = as_depot_log(folder / "log.xlsx")
    assert load(scenario | {"visits": scenario["visits"] | sheet}).visits
    monkeypatch.delattr("openpyxl.load_workbook")
    assert "1,200 cells or more" in refusal(scenario | {"visits": scenario["visits"] | {"sheet": "raw"}})


@pytest.mark.parametrize(
    ("column", "keys"),
    [
        ("sessions", {"measured": "t.csv"}),
        ("appeal", {"appeal": {"file": "t.csv"}}),
        ("per_hour", {"visits": {"Town": {"file": "t.csv", "energy_kwh": 30}}}),
    ],
)
def test_a_table_by_site_past_its_limit(column, keys, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROWS_BY_SITE", 500)
    pd.DataFrame({"node": [f"N{row}" for row in range(2000)], column: 1}).to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(InputError, match=r"t\.csv.*where the limit is 500"):
        load({"roads": {"edges": [["N0", "N1", 9]]}, "stations": {"N0": 1}, **keys})


def test_foresight_of_too_many_visits_is_refused():
    """The depot has 21.2 visits a day."""
    with pytest.raises(InputError, match=r"21,200 visits are expected under sharing: offline, where the limit is"):
        load("depot", {"time.days": 1000, "time.timezone": "UTC", "charging.sharing": "offline"})
