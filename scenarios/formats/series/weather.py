"""A year of hourly weather from an EPW or a TMY3 file, read by pvlib."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roadwatt.models.errors import InputError
from roadwatt.models.finance.solar import YEAR_HOURS, WeatherYear, light_mismatch_w_m2
from roadwatt.scenarios.formats.text import File

MOST_BYTES = 10_000_000
"""A year of hours is under 2 MB in either format."""
_RANGES = {"ghi": (0, 1600), "dni": (0, 1600), "dhi": (0, 1600), "temp_air": (-90, 70), "wind_speed": (0, 100)}
"""Both formats mark a missing value with one that lies outside these."""
_PVGIS_OFFSET = re.compile(r"Irradiance Time Offset \(h\): ?([-+]?\d{1,9}(?:\.\d+)?)", re.IGNORECASE)
_WORDS = {
    "ghi": "global irradiance",
    "dni": "direct irradiance",
    "dhi": "diffuse irradiance",
    "temp_air": "temperature",
    "wind_speed": "wind speed",
}


@dataclass(frozen=True)
class _Format:
    name: str
    recognises: Callable[[list[str]], bool]
    reader: str
    """In `pvlib.iotools`."""
    stamp_hours: int
    """How long after an hour's start the reader stamps it."""


_FORMATS = (
    _Format("EPW", lambda lines: lines[0].upper().startswith("LOCATION,"), "read_epw", 0),
    _Format("TMY3", lambda lines: "Date (MM/DD/YYYY)," in "".join(lines[1:2]), "read_tmy3", 1),
)


def read_weather(file: File) -> WeatherYear:
    if len(file.content) > MOST_BYTES:
        raise InputError(f"{file.name}: a weather file holds one year of hours, and at most {MOST_BYTES:,} bytes.")
    lines = [line.strip() for line in file.text().split("\n") if line.strip(" ,\t")] or [""]
    layout = next((layout for layout in _FORMATS if layout.recognises(lines)), None)
    if layout is None:
        raise InputError(
            f"{file.name}: this is neither an EPW file, which begins with LOCATION, nor a TMY3 file. "
            "For a table of the panels' output, write `file` in place of `weather`."
        )
    data, place = _parsed(file.name, layout, lines)
    if len(data) not in (YEAR_HOURS, YEAR_HOURS + 24):
        raise InputError(f"{file.name}: there are {len(data):,} rows, and a year has {YEAR_HOURS:,} hours.")
    rows = np.arange(len(data))
    if len(data) > YEAR_HOURS:
        rows = np.delete(rows, np.s_[24 * 59 : 24 * 60])  # 29 February
    if (wrong := np.flatnonzero((data.index.hour[rows] - layout.stamp_hours - np.arange(YEAR_HOURS)) % 24)).size:
        raise InputError(f"{file.name}: row {rows[wrong[0]] + 1:,} of the data is not the next hour.")
    if (data.index[0].month, data.index[0].day) != (1, 1):
        raise InputError(f"{file.name}: the data must begin on 1 January.")
    if not (abs(place["latitude"]) <= 90 and abs(place["longitude"]) <= 180 and -500 <= place["altitude"] <= 9000):
        raise InputError(f"{file.name}, line 1: the latitude, the longitude or the altitude is out of range.")
    columns = [_column(file.name, data, name)[rows] for name in _RANGES]
    weather = WeatherYear(place["latitude"], place["longitude"], place["altitude"], place["TZ"], place["TZ"], *columns)
    return _timed_as_pvgis_does(file, weather, "\n".join(lines[:8]))


def _timed_as_pvgis_does(file: File, weather: WeatherYear, header: str) -> WeatherYear:
    """PVGIS gives the light of an instant, not an hour's mean. Its rows can be in UTC though it names another zone."""
    stated = _PVGIS_OFFSET.search(header)
    if not stated and "ECMWF/ERA" not in header:
        return weather
    after_end_hours = float(stated[1]) if stated else -0.5
    if abs(after_end_hours) > 1:
        raise InputError(f"{file.name}: the Irradiance Time Offset must be from -1 to 1 h, not {after_end_hours:g}.")
    local = replace(weather, row_offset_hours=weather.utc_offset_hours - after_end_hours - 0.5)
    utc = replace(weather, row_offset_hours=-after_end_hours - 0.5)
    best = min(local, utc, key=light_mismatch_w_m2)
    zone = "the file's zone" if best is local else "UTC, which fits the sun better than the file's zone"
    file.remarks.notes.append(f"{file.name}: each row's light is of {after_end_hours:+g} h from its stamp, in {zone}.")
    return best


def _parsed(name: str, layout: _Format, lines: list[str]) -> tuple[Any, dict[str, Any]]:
    from pvlib import iotools

    try:
        with warnings.catch_warnings(action="ignore"):
            data, place = getattr(iotools, layout.reader)(io.StringIO("\n".join(lines)))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        cause = str(error).split("\n")[0][:120]
        raise InputError(f"{name}: this looks like {layout.name}, but cannot be read as such ({cause}).") from None
    return data, place


def _column(name: str, data: Any, column: str) -> np.ndarray:
    import pandas as pd

    if column not in data:
        raise InputError(f"{name}: there is no column for the {_WORDS[column]}.")
    values = pd.to_numeric(data[column], errors="coerce").to_numpy(dtype=np.float64)
    low, high = _RANGES[column]
    if (bad := np.flatnonzero(~((values >= low) & (values <= high)))).size:
        raise InputError(
            f"{name}: the {_WORDS[column]} is missing or impossible in {len(bad):,} of the hours, "
            f"first in row {bad[0] + 1:,} of the data ({data[column].iloc[bad[0]]})."
        )
    return np.asarray(values)
