"""Logs that contradict themselves, and dates and JSON as programs export them. The figures are made up."""

import json

import pandas as pd
import pytest
from scenario_helpers import refusal, write

from roadwatt.scenarios.load import load

YARD = {"charging": {"model": "power", "kw": 150}, "stations": {"Yard": 2}}


@pytest.fixture
def read(tmp_path):
    def log_and_warnings(text, **others):
        scenario = load(YARD | {"visits": write(tmp_path, "log", text)} | others)
        return scenario.visits.log, " ".join(scenario.source.warnings)

    return log_and_warnings


def hourly(header, *rows):
    """Sessions of 20 minutes, an hour apart."""
    lines = (f"2025-04-07 {n:02}:00,2025-04-07 {n:02}:20,{row}\n" for n, row in enumerate(rows))
    return f"Start,End,{header}\n" + "".join(lines)


METERS = "Meter start (kWh),Meter stop (kWh),Energy (kWh)"


@pytest.mark.parametrize(
    ("text", "energies", "words"),
    [
        (
            hourly(METERS, "800,830,30", "830,870,40", "870,890,890", "890,940,50", "940,975,85"),
            [30, 40, 20, 50, 35],
            "in 2 rows (first: line 4); the meter's is taken",
        ),
        (hourly(METERS, "800 kWh,830,830", "830 kWh,870,870"), [30, 40], "the meter's is taken"),
        (hourly(METERS, "800,830,30", "830,870,"), [30, 40], "the meter's is taken"),
        (hourly(METERS, "800,830,30", "0,870,40"), [30, 40], "it is kept"),
        (hourly(METERS, "800,830,29.6", "0,0,40"), [29.6, 40], ""),
        (hourly("Meter reading (kWh)", 830, 870, 890, 940, 975), [40, 20, 50, 35], "the step from the session before"),
        (hourly("Meter reading (kWh)", 30, 10, 20), [30, 10, 20], "each session's own energy"),
        (hourly("Meter reading (kWh),Energy (kWh)", "830,30", "870,40"), [30, 40], ""),
        (hourly("Energy (kWh)", *range(1, 15)), list(range(1, 15)), "never falls"),
        (hourly("Energy (Wh)", "13.218", "950"), [13.218, 0.95], "is read as 13218"),
        (hourly("Energy (kWh)", 30, 85), [30, 85], "85 kWh in 20 min, at 150 kW"),
        (
            hourly("Energy (kWh),Max power (kW)", "30,100", "30,50"),
            [30, 30],
            "peak power gives in the stay, as at line 3",
        ),
        (hourly("Session,kWh", "1,10", "2,12", "3,11", "3,9"), [10, 12, 11, 9], "number of another"),
    ],
)
def test_energy_is_held_against_the_rest_of_the_log(read, text, energies, words):
    log, warnings = read(text)
    assert log.energy_kwh == pytest.approx(energies)
    assert words in warnings if words else not warnings


def test_the_strongest_unit_sets_what_is_possible(read):
    assert not read(hourly("kWh", 85), stations={"Yard": {"units": [{"kw": 50}, {"kw": 350}]}})[1]
    assert "at 50 kW" in read(hourly("kWh", 30), stations={"Yard": {"units": 2, "kw": 50}})[1]


@pytest.mark.parametrize("order", [1, -1])
def test_one_number_with_one_start_is_one_session(read, order):
    rows = [
        "71,2025-04-07 08:00,2025-04-07 08:20,100000,130000",
        "72,2025-04-07 09:00,2025-04-07 09:05,130000,138000",
        "72,2025-04-07 09:00,2025-04-07 09:25,130000,170000",
        "72,2025-04-07 09:00,2025-04-07 09:26,130000,170020",
        "73,2025-04-07 10:00,2025-04-07 10:15,170020,190020",
    ]
    log, warnings = read("Transaction ID,Start,Stop,Meter start (Wh),Meter stop (Wh)\n" + "\n".join(rows[::order]))
    assert (log.energy_kwh.tolist(), "2 repeating an earlier session" in warnings) == ([30, 40, 20], True)


def test_a_chargers_number_is_no_sessions_number(read):
    assert len(read(hourly("ID,kWh", "7,10", "7,12", "7,11") + "2025-04-07 02:00,,7,30\n")[0].energy_kwh) == 4


@pytest.mark.parametrize(
    "cell",
    [
        "Fri Mar 14 2025 07:02:00 GMT+0100 (CET)",
        "Fri Mar 14 2025 07:02:00 GMT+0100 (Mitteleuropäische Normalzeit)",
        "Fri Mar 14 07:02:00 CET 2025",
        "Fri Mar 14 06:02:00 2025",
        "Fri, 14 Mar 2025 01:02:00 -0500 (EST)",
        "2025-03-14 07:02:00 +0100 CET m=+0.000000001",
        "Mar 14 2025  6:02:00:000AM",
        "/Date(1741932120000+0100)/",
        "ISODate('2025-03-14T06:02:00Z')",
        "14/03/2025 à 06:02",
    ],
)
def test_dates_as_programs_write_them(tmp_path, cell):
    text = f'Start date,Start hour,Start minute,Energy (kWh)\n"{cell}",7,2,30\n'
    scenario = load(YARD | {"visits": write(tmp_path, "log.csv", text)})
    assert (f"{scenario.clock.start:%F %R}", scenario.visits.log.arrive_min[0]) == ("2025-03-14 00:00", 6 * 60 + 2)


def test_the_hour_and_the_minute_in_columns_of_their_own(read):
    text = "Date,Start minute,Start hour,Charging time,kWh\n2025-03-14,2,7,0:25,30\n2025-03-14,0,0,0:30,30\n"
    assert read(text)[0].arrive_min.tolist() == [0, 7 * 60 + 2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Start date,Start hour,kWh\nlast Friday,7,30\n", "no column holds the date and time"),
        ("Date de début,Minute de Début,Start minute,kWh\nhier,2,2,30\n", "no column holds the date and time"),
        ("Start,Billing date,kWh\n2025 W11 5 07:02,2025-04-01 09:00,30\n", "'2025 W11 5 07:02' under 'Start' cannot"),
        ("Date,Charging time,kWh\n2025-03-14,0:25,30\n", "dates without times of day"),
        (hourly("Meter reading (kWh)", 830, 1870, 890, 1900), "several meters"),
    ],
)
def test_no_column_stands_in_for_another(tmp_path, text, words):
    assert words in refusal(YARD | {"visits": write(tmp_path, "log.csv", text)})


FRAME = pd.DataFrame({"start": pd.to_datetime(["2025-03-14 08:30", "2025-03-14 09:00"]), "kwh": [20.5, 31]})
RECORDS = json.loads(FRAME.to_json(orient="records", date_format="iso"))
EXPORTS = {
    **{form: FRAME.to_json(orient=form, date_format="iso") for form in ("columns", "index", "split", "table")},
    "lines": FRAME.to_json(orient="records", lines=True, date_format="iso"),
    "lists": json.dumps(FRAME.astype(str).to_dict("list")),
    "pages": json.dumps([{"_items": [record], "_meta": {"total": 2}} for record in RECORDS]),
    "CKAN": json.dumps({"success": True, "result": {"records": RECORDS, "total": 2}}),
    "MongoDB": "\n".join(json.dumps(record | {"start": {"$date": record["start"]}}) for record in RECORDS),
    "records with lists": json.dumps([record | {"inputs": [{"miles": 9}]} for record in RECORDS]),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_json_as_programs_write_it(read, form):
    log, warnings = read(EXPORTS[form])
    assert (log.arrive_min.tolist(), log.energy_kwh.tolist(), warnings) == ([510, 540], [20.5, 31], "")
