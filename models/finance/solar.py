"""The output of solar panels, from a year of weather."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import Clock
from roadwatt.models.series import Series, average_steps

YEAR_HOURS = 8760
_COMMON_YEAR = 2023
"""Any year without a 29 February. The sun's path hardly differs between years."""
_POWER_PER_DEGREE = -0.0037
_INVERTER_EFFICIENCY = 0.96
_PANELS_PER_INVERTER_KW = 1.2


@dataclass(frozen=True, eq=False)
class WeatherYear:
    """Each hour of a year without a 29 February."""

    latitude: float
    longitude: float
    altitude_m: float
    utc_offset_hours: float
    """Of the place's standard time."""
    row_offset_hours: float
    """How far ahead of UTC the clock is by which each row's light is that of half past the hour."""
    global_w_m2: Floats
    direct_w_m2: Floats
    diffuse_w_m2: Floats
    temperature_c: Floats
    wind_m_s: Floats


@dataclass(frozen=True)
class WithSolar(Series):
    """A site's own output, and that of its panels."""

    own: Series
    per_kw: Series
    solar_kw: float

    def mean(self, clock: Clock) -> Floats:
        return self.own.mean(clock) + self.solar_kw * self.per_kw.mean(clock)

    def draw(self, clock: Clock, generator: np.random.Generator) -> Floats:
        # The panels draw from a stream of their own, so that the site's other output stays as it was.
        return self.solar_kw * self.per_kw.draw(clock, generator.spawn(1)[0]) + self.own.draw(clock, generator)


def panel_output_kw(weather: WeatherYear, tilt_deg: float, azimuth_deg: float, losses: float) -> Floats:
    """The output of 1 kW peak in each hour, for fixed panels on an open rack, by pvlib's PVWatts models."""
    import pvlib

    sun = _sun(weather, np.arange(YEAR_HOURS))
    angles = (tilt_deg, azimuth_deg, sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy())
    above_air = pvlib.irradiance.get_extra_radiation(sun.index).to_numpy()
    with np.errstate(invalid="ignore", divide="ignore"):
        light = pvlib.irradiance.get_total_irradiance(
            *angles, weather.direct_w_m2, weather.global_w_m2, weather.diffuse_w_m2, dni_extra=above_air, model="perez"
        )
    direct = np.nan_to_num(light["poa_direct"])
    diffuse = np.nan_to_num(light["poa_diffuse"])
    rack = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
    cell_c = pvlib.temperature.sapm_cell(direct + diffuse, weather.temperature_c, weather.wind_m_s, **rack)
    absorbed = direct * pvlib.iam.physical(pvlib.irradiance.aoi(*angles)) + diffuse
    direct_kw = pvlib.pvsystem.pvwatts_dc(absorbed, cell_c, 1.0, _POWER_PER_DEGREE) * (1 - losses)
    inverter_kw = 1 / (_PANELS_PER_INVERTER_KW * _INVERTER_EFFICIENCY)
    return np.asarray(pvlib.inverter.pvwatts(direct_kw, inverter_kw, _INVERTER_EFFICIENCY), dtype=np.float64)


def light_mismatch_w_m2(weather: WeatherYear) -> float:
    """How far direct and diffuse light miss the global, which they add up to if the sun is where the rows say."""
    rows = np.arange(0, YEAR_HOURS, 7)
    height = np.maximum(np.cos(np.radians(_sun(weather, rows)["zenith"].to_numpy())), 0)
    return float(np.abs(weather.direct_w_m2[rows] * height + (weather.diffuse_w_m2 - weather.global_w_m2)[rows]).mean())


def _sun(weather: WeatherYear, rows: Ints) -> Any:
    import pandas as pd
    import pvlib

    middles = pd.Timestamp(f"{_COMMON_YEAR}-01-01", tz="UTC") + pd.to_timedelta(
        rows + 0.5 - weather.row_offset_hours, unit="h"
    )
    return pvlib.solarposition.get_solarposition(middles, weather.latitude, weather.longitude, weather.altitude_m)


def onto_clock(hourly: Floats, utc_offset_hours: float, clock: Clock) -> Floats:
    """A year's hours repeated over the clock's slots. A 29 February is like the day before."""
    start_hour = clock.start.timestamp() / 3600 + utc_offset_hours
    hours = np.arange(np.floor(start_hour), np.ceil(start_hour + clock.edges_min[-1] / 60) + 1)
    moments = hours[:-1].astype(np.int64).astype("datetime64[h]")
    years = moments.astype("datetime64[Y]")
    of_year = (moments - years).astype(np.int64)
    leap = (years + 1).astype("datetime64[h]") - years > np.timedelta64(YEAR_HOURS, "h")
    of_year = np.where(leap & (of_year >= 24 * (31 + 28)), of_year - 24, of_year)
    return average_steps((hours - start_hour) * 60, hourly[of_year], clock.edges_min)
