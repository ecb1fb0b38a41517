"""`visits`: rates, listed sessions, and logs in the layouts that operators export. The figures are made up."""

import re
from datetime import datetime, time

import numpy as np
import pandas as pd
import pytest
from input_samples import LOGS
from scenario_helpers import refusal, write

from roadwatt.scenarios.load import load

CURVE = {"charging": {"model": "curve"}}
DEPOT = CURVE | {"stations": {"Depot": 2}}


def test_rates_and_their_scale():
    scenario = load(DEPOT | {"visits": {"Depot": {"per_hour": [4, 12], "energy_kwh": 35}}}, {"visits.scale": 2})
    rate = scenario.visits.rates["Depot"]
    assert (rate.per_hour.mean(scenario.clock)[[0, 71]].tolist(), rate.energy_kwh) == ([4, 12], 35)
    assert (scenario.visits.scale, scenario.sites) == (2, ("Depot",))


def test_listed_sessions_are_sorted_and_get_their_energy():
    sessions = [{"arrive_min": 9, "battery_kwh": 60, "soc_arrival": 0.2}, {"arrive_min": 2, "energy_kwh": 11}]
    visits = load(DEPOT | {"visits": sessions, "charging": {"to_soc": 0.8}}, {"visits.scale": 3}).visits
    assert (visits.log.arrive_min.tolist(), visits.log.energy_kwh.tolist()) == ([2, 9], pytest.approx([11, 36]))
    assert visits.scale == 3


@pytest.mark.parametrize(
    ("visits", "words"),
    [
        ({"Deopt": {"per_hour": 1, "energy_kwh": 1}}, "Did you mean 'Depot'?"),
        ({"fiel": "log.csv"}, "A log needs `file`"),
        ({"Depot": {"per_hour": 1e9, "energy_kwh": 1}}, "visits are expected"),
        ([{"arrive_min": 1}], "visits.0: give `energy_kwh`"),
        ([{"arrive_min": 1, "energy_kwh": 50, "battery_kwh": 60, "soc_arrival": 0.5}], "do not fit"),
        ([{"arrive_min": 5000, "energy_kwh": 5}], "after the horizon"),
    ],
)
def test_a_mistake_is_named(visits, words):
    assert words in refusal(DEPOT | {"visits": visits})


@pytest.mark.parametrize("layout", LOGS)
def test_the_same_sessions_in_any_layout(tmp_path, layout):
    scenario = load(DEPOT | {"visits": write(tmp_path, "log", LOGS[layout])})
    log = scenario.visits.log
    assert (log.stations, log.arrive_min.tolist(), log.energy_kwh.tolist()) == (("Depot",), [510, 2870], [20.5, 31])
    assert (f"{scenario.clock.start:%F %R}", scenario.clock.days) == ("2023-03-14 00:00", 2)


def test_a_workbook_with_states_of_charge_and_power(tmp_path):
    row = {"Date": datetime(2023, 3, 14), "Arrival": time(8, 30), "Energy (Wh)": 30_000, "Preq_max (W)": 3e5}
    row |= {"Pmax (W)": 120_000, "SOC arrival": 20, "SOC departure": 70, "Energy capacity (Wh)": 60_000}
    pd.DataFrame([row]).to_excel(tmp_path / "log.xlsx", index=False)
    log = load(DEPOT | {"visits": tmp_path / "log.xlsx"}).visits.log
    found = (log.arrive_min, log.energy_kwh, log.max_kw, log.soc_arrival, log.soc_departure, log.battery_kwh)
    assert np.concatenate(found) == pytest.approx([510, 30, 120, 0.2, 0.7, 60])


def test_a_table_may_count_minutes_from_the_start(tmp_path):
    text = "station,arrive_min,battery_kwh,soc_arrival,max_kw\nDepot,4,60,0.25,200\n"
    log = load(DEPOT | {"visits": write(tmp_path, "log.csv", text)}).visits.log
    assert (log.arrive_min[0], log.energy_kwh[0], log.max_kw[0]) == (4, 45, 200)


def test_rows_that_make_no_sense_are_counted_by_reason(tmp_path):
    rows = ["1,2023-03-14 08:30,20,10,50"] * 2 + ["2,soon,5,,", "3,2023-03-14 09:00,,,", "4,2023-03-14 09:10,0,,"]
    rows += [
        "5,2023-03-14 09:20,-3,,",
        "6,2023-03-14 09:30,90000,,",
        "7,1970-01-01 00:05,9,,",
        "8,2023-03-14 10:00,7,80,30",
    ]
    text = "session id,start,energy (kWh),start soc,end soc\n" + "\n".join(rows)
    scenario = load(DEPOT | {"visits": write(tmp_path, "log.csv", text)})
    assert scenario.visits.log.energy_kwh.tolist() == [20, 7]
    assert scenario.visits.log.soc_arrival == pytest.approx([0.1, np.nan], nan_ok=True)
    assert scenario.source.warnings[0].partition(": ")[2] == (
        "left out 7 of 9 rows: 1 with no readable arrival (first: line 4); 1 with no energy (first: line 5); 2 with an "
        "energy of 0 or less (first: line 6); 1 with over 2,000 kWh (first: line 8); 1 dated far from all the others "
        "(first: line 9); 1 repeating an earlier session (first: line 3)."
    )


SITES = """start,end,kWh,Site
2023-03-25 08:00,2023-03-25 08:40,10,"North Park & Ride, Perth"
2023-03-25 08:20,2023-03-25 09:00,11,"North Park & Ride, Perth"
2023-03-25 08:40,2023-03-25 09:10,12,"North Park & Ride, Perth"
2023-03-26 12:00,2023-03-26 12:30,13,Mill Street
"""


def test_a_log_alone_supplies_the_period_and_the_stations(tmp_path):
    scenario = load(CURVE | {"visits": write(tmp_path, "log.csv", SITES), "time": {"timezone": "Europe/London"}})
    assert scenario.layout == {"Mill Street": 1, "North Park & Ride, Perth": 2}
    assert scenario.visits.log.arrive_min[-1] == 1440 + 11 * 60  # The clocks went forward that night.
    assert (scenario.source.settings["time"]["start"], scenario.clock.days) == ("2023-03-25 00:00", 2)
    assert "State the real ones" in scenario.source.warnings[0]


def test_a_stated_horizon_says_how_much_of_the_log_it_covers(tmp_path):
    given = {"visits": write(tmp_path, "log.csv", SITES), "time": {"days": 1}}
    assert any("3 of the log's 4 sessions are replayed" in note for note in load(given).source.notes)
    assert "The log runs from 2023-03-25 08:00" in refusal(given, {"time.start": "2025-01-01"})
    assert load(given, {"time.start": "2025-01-01", "visits.scale": 1}).visits.scale == 1


@pytest.mark.parametrize(
    ("keys", "station", "energies", "warned"),
    [
        ({}, "North", [10, 11, 12], "left out 1 session"),
        ({"station": "Mill Street"}, "Mill Street", [13], None),
        ({"station": "Depot", "where": {"Site": "Mill Street"}}, "Depot", [13], None),
        ({"station": "Depot"}, "Depot", [10, 11, 12, 13], "all 2 sites"),
    ],
)
def test_sites_are_matched_with_stations(tmp_path, keys, station, energies, warned):
    scenario = load(CURVE | {"visits": {"file": write(tmp_path, "log.csv", SITES), **keys}, "stations": {station: 1}})
    assert (scenario.visits.log.stations, scenario.visits.log.energy_kwh.tolist()) == ((station,), energies)
    assert [warned in warning for warning in scenario.source.warnings] == ([True] if warned else [])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("start,energy\n03/04/2023 08:00,5\n", "`date_order: day-first`"),
        ("start,energy\n2023-04-03,5\n", "dates without times of day"),
        ("start,energy\n08:00,5\n", "no column holds the date and time of arrival"),
        ("when,how much\n2023-04-03 08:00,5\n", "`columns: {arrival: ..., energy_kwh: ...}`"),
        ("start,energy (MJ)\n2023-04-03 08:00,5\n", "cannot be converted"),
        ("start,energy\n2023-04-03 08:00,0\n", "no row is a session"),
        (SITES, "the sessions are at 'Mill Street', 'North"),
    ],
)
def test_a_log_that_cannot_be_read_says_why(tmp_path, text, words):
    assert words in refusal(DEPOT | {"visits": write(tmp_path, "log.csv", text)})


def test_days_and_months_that_a_spreadsheet_swapped(tmp_path):
    days = pd.date_range("2023-03-01 09:00", periods=60)
    sound, swapped = (
        write(
            tmp_path,
            f"{mangled}.csv",
            "start,energy\n"
            + "".join(f"{day:%Y-%d-%m %R},9\n" if mangled and day.day <= 12 else f"{day:%F %R},9\n" for day in days),
        )
        for mangled in (False, True)
    )
    assert not load(DEPOT | {"visits": sound}).source.warnings
    assert "`swap_day_month: true`" in load(DEPOT | {"visits": swapped}).source.warnings[0]
    mended = load(DEPOT | {"visits": {"file": swapped, "swap_day_month": True}})
    assert mended.visits.log.arrive_min.tolist() == [540 + 1440 * day for day in range(60)]


def test_columns_can_be_named(tmp_path):
    keys = {"columns": {"arrival": "when", "energy_kwh": "how much"}, "date_order": "day-first"}
    scenario = load(
        DEPOT | {"visits": {"file": write(tmp_path, "l.csv", "when,how much\n03/04/2023 08:00,5\n"), **keys}}
    )
    assert (f"{scenario.clock.start:%F}", scenario.visits.log.energy_kwh[0]) == ("2023-04-03", 5)


def test_the_epfl_log(data):
    scenario = load(DEPOT | {"visits": data / "charging/epfl_sessions.xlsx"})
    log = scenario.visits.log
    assert (len(log.station), log.arrive_min[-1] < scenario.clock.horizon_min) == (1878, True)
    assert (np.nanmean(log.soc_arrival), np.nanmean(log.soc_departure)) == pytest.approx((0.34, 0.79), abs=0.005)


def test_the_perth_log(data):
    scenario = load(CURVE | {"visits": data / "charging/perth_sessions.csv"})
    assert len(scenario.visits.log.station) == 20_277 - 43 - 408
    swapped, left_out, _, too_quick = scenario.source.warnings
    assert "138.2 kWh in 2 min" in too_quick
    assert "43 with no energy" in left_out
    assert "408 with an energy of 0 or less" in left_out
    assert "swap_day_month" in swapped
    mended = load(scenario, {"visits.swap_day_month": True, "visits.station": "Broxden"})
    assert (f"{mended.clock.start:%F}", mended.clock.days) == ("2017-09-01", 365)
    assert (
        len(mended.visits.log.station)
        + int(
            re.search(
                r"left out (\d+) of 4,613",
                load(scenario, {"visits.where.Site": "Broxden Park & Ride, Perth"}).source.warnings[1],
            )[1]
        )
        == 4613
    )
