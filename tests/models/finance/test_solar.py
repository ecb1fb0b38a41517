import contextlib
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roadwatt
from roadwatt.scenarios.formats.series.weather import read_weather
from roadwatt.scenarios.formats.text import File

GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
YEAR = {"start": "2023-01-01", "days": 365, "slot_min": 60, "timezone": "UTC-05:00"}


def output_kw(weather, time=YEAR, **panels):
    scenario = roadwatt.load({"time": time, "sizing": {"solar": {"weather": str(weather), **panels}}})
    return scenario.sizing.solar.mean(scenario.clock)[: scenario.clock.slots], scenario.source


@pytest.fixture(scope="module")
def year_kw():
    return output_kw(GREENSBORO)[0]


@pytest.fixture(scope="module")
def epw_lines():
    """The TMY3 file that comes with pvlib, in the layout of an EPW file."""
    data, _ = pvlib.iotools.read_tmy3(GREENSBORO)
    starts = np.datetime64("2001-01-01T00") + np.arange(8760)
    rows = [
        f"2001,{start.month},{start.day},{start.hour + 1},0,?,{own.temp_air},0,50,99000,0,0,0,{own.ghi},{own.dni},"
        f"{own.dhi},0,0,0,0,0,{own.wind_speed}" + ",0" * 13
        for start, own in zip(starts.tolist(), data.itertuples(), strict=True)
    ]
    return ["LOCATION,Greensboro,NC,USA,TMY3,723170,36.1,-79.95,-5.0,273", *["COMMENTS,"] * 6, "DATA PERIODS,1", *rows]


def test_the_output_agrees_with_nrels_pvwatts(year_kw):
    model = pytest.importorskip("PySAM.Pvwattsv8").default("PVWattsNone")
    model.SolarResource.solar_resource_file = str(GREENSBORO)
    design = {"system_capacity": 1, "tilt": 20, "azimuth": 180, "array_type": 0, "losses": 14, "dc_ac_ratio": 1.2}
    model.SystemDesign.assign(design | {"gcr": 0.01})
    model.execute()
    theirs_kw = np.array(model.Outputs.ac) / 1000
    assert year_kw.sum() == pytest.approx(theirs_kw.sum(), rel=0.01)
    assert np.abs(year_kw - theirs_kw).sum() < 0.03 * theirs_kw.sum()


def test_an_epw_file_as_windows_saves_it_gives_the_same(year_kw, epw_lines, tmp_path):
    (tmp_path / "site.epw").write_text("\r\n".join([*epw_lines, "", ""]), encoding="utf-8-sig", newline="")
    assert output_kw(tmp_path / "site.epw")[0] == pytest.approx(year_kw)


def clear_year(after_stamp_hours, zone_hours, comment):
    """An EPW file for 45 N, 15 E and UTC+1, whose rows hold the sky of so long after their stamps in that zone."""
    starts = pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC")
    moments = starts + pd.Timedelta(hours=1 + after_stamp_hours - zone_hours)
    zenith = pvlib.solarposition.get_solarposition(moments, 45, 15, method="ephemeris").apparent_zenith
    sky = pvlib.clearsky.simplified_solis(90 - zenith.to_numpy())
    rows = [
        f"2023,{start.month},{start.day},{start.hour + 1},0,?,15,0,50,99000,0,0,0,{ghi:.0f},{dni:.0f},{dhi:.0f}"
        + ",0,0,0,0,0,2"
        + ",0" * 13
        for start, ghi, dni, dhi in zip(starts.to_pydatetime(), sky["ghi"], sky["dni"], sky["dhi"], strict=True)
    ]
    return "\n".join(["LOCATION,-,-,-,-,0,45,15,1,0", *["COMMENTS,"] * 5, comment, "DATA PERIODS,1", *rows])


def test_the_same_sky_gives_the_same_output_as_pvgis_stamps_it(tmp_path):
    def west_kw(*stamping):
        (tmp_path / "site.epw").write_text(clear_year(*stamping))
        return output_kw(tmp_path / "site.epw", YEAR | {"timezone": "UTC+01:00"}, tilt_deg=30, azimuth_deg=270)[0]

    plain_kw = west_kw(-0.5, 1, "COMMENTS 2,")
    for zone_hours in (1, 0):
        found_kw = west_kw(-0.9, zone_hours, "COMMENTS 2,Irradiance Time Offset (h):-0.9")
        assert found_kw.sum() == pytest.approx(plain_kw.sum(), rel=0.003)
        assert np.abs(found_kw - plain_kw).sum() < 0.05 * plain_kw.sum()


def test_the_sun_keeps_to_standard_time_through_summer_and_leap_years(year_kw):
    summer = {"start": "2024-07-01", "days": 1, "slot_min": 30, "timezone": "America/New_York"}
    found_kw, source = output_kw(GREENSBORO, summer)
    assert found_kw == pytest.approx(np.repeat(year_kw[181 * 24 - 1 : 182 * 24 - 1], 2))
    assert not source.warnings
    assert "time.timezone" in output_kw(GREENSBORO, {"days": 1})[1].warnings[0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: lines[:-24], "8,736 rows"),
        (lambda lines: lines[8:], "neither an EPW"),
        (lambda lines: [*lines[:20], lines[21], lines[20], *lines[22:]], "row 13 of the data is not the next hour"),
        (lambda lines: [*lines[:8], lines[8].replace("99000,0,0,0,0", "99000,0,0,0,9999"), *lines[9:]], "missing"),
        (lambda lines: [lines[0].replace("36.1", "north"), *lines[1:]], "cannot be read"),
        (lambda lines: lines * 20, "at most"),
    ],
)
def test_a_damaged_file_is_refused(epw_lines, damage, message):
    with pytest.raises(roadwatt.InputError, match=message):
        read_weather(File("site.epw", "\n".join(damage(epw_lines)).encode()))


@settings(max_examples=15)
@given(st.integers(0, 12), st.integers(0, 22), st.sampled_from(["", "x", "-1", "1e400", "nan", '"', "1,2", "9" * 30]))
def test_any_cell_is_read_or_refused(epw_lines, line, cell, text):
    cells = epw_lines[line].split(",")
    cells[cell % len(cells)] = text
    with contextlib.suppress(roadwatt.InputError):
        lines = [*epw_lines[:line], ",".join(cells), *epw_lines[line + 1 :]]
        assert np.isfinite(read_weather(File("site.epw", "\n".join(lines).encode())).global_w_m2).all()


def test_panels_add_to_a_sites_own_output():
    site = {"count": 1, "renewable_kw": 3, "solar_kw": 10}
    results = roadwatt.run({"microgrids": site, "market": {"price": 0.1}, "sizing": {"solar": [0, 0.5]}}, report=False)
    assert results.energy.renewable_kwh.sum() == pytest.approx(24 * 3 + 12 * 5)
    with pytest.raises(roadwatt.InputError, match=r"needs `sizing\.solar`"):
        roadwatt.load({"microgrids": site})
