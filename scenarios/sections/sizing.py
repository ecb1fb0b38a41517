"""The `sizing` and `finance` sections."""

from dataclasses import replace

from roadwatt.models.clock import Clock
from roadwatt.models.energy.microgrids import MicrogridSettings, Site
from roadwatt.models.finance.settings import Finance, SizingSettings
from roadwatt.models.finance.solar import WithSolar, onto_clock, panel_output_kw
from roadwatt.models.series import GivenSeries, Series
from roadwatt.scenarios.formats.series.weather import read_weather
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.keys.power.sizing import FinanceKeys, PanelKeys, SizingKeys
from roadwatt.scenarios.sections.series import build_series

_SOLAR = ("sizing", "solar")
_MOST_KW_PER_KW = 1.5
"""No panel gives this much of its peak rating."""


def build_finance(keys: FinanceKeys, planner_life_years: float) -> Finance:
    return Finance(keys.life_years or planner_life_years, keys.discount_rate, keys.upkeep_share)


def build_sizing(reading: Reading, keys: SizingKeys, clock: Clock) -> SizingSettings:
    needs = {
        "battery_per_kwh": ("battery_per_kw", "battery_fixed", "max_battery_kwh"),
        "solar_per_kw": ("max_solar_kw",),
    }
    for price, others in needs.items():
        for other in others:
            if getattr(keys, other) != getattr(SizingSettings, other) and getattr(keys, price) is None:
                reading.refuse(("sizing", other), f"needs `{price}` beside it.")
    if keys.solar_per_kw and keys.solar is None:
        reading.refuse(
            ("sizing", "solar_per_kw"),
            "needs `solar` beside it, the output of 1 kW peak: {weather: site.epw}, {file: output.csv} or a series.",
        )
    solar = None
    if isinstance(keys.solar, PanelKeys):
        solar = _from_weather(reading, keys.solar, clock)
    elif keys.solar is not None:
        solar = build_series(reading, _SOLAR, keys.solar, clock, "power")
        if (most := float(solar.mean(clock).max())) > _MOST_KW_PER_KW:
            reading.refuse(
                _SOLAR,
                f"is the output of 1 kW peak in kW, but goes up to {most:,.4g}. For a file, give `scale`: 0.001 for "
                "watts, divided by the kW peak of the system that the file is for.",
            )
    return SizingSettings(**{**dict(keys), "solar": solar})


def with_panels(reading: Reading, microgrids: MicrogridSettings, sizing: SizingSettings) -> MicrogridSettings:
    """Add the output of each site's `solar_kw` to its renewables."""

    def sunny(site: Site) -> Site:
        if not site.solar_kw:
            return site
        if sizing.solar is None:
            raise reading.error(("microgrids",), "`solar_kw` needs `sizing.solar`, the output of 1 kW peak.")
        return replace(site, renewable_kw=WithSolar(site.renewable_kw, sizing.solar, site.solar_kw))

    sites = {name: sunny(site) for name, site in microgrids.sites.items()}
    return replace(microgrids, default=sunny(microgrids.default), sites=sites)


def _from_weather(reading: Reading, keys: PanelKeys, clock: Clock) -> Series:
    key = (*_SOLAR, "weather")
    if not isinstance(keys.weather, str):
        raise reading.error(key, "must be the path of an EPW or TMY3 file.")
    weather = read_weather(reading.file(key, keys.weather))
    to_equator = 180.0 if weather.latitude >= 0 else 0.0
    azimuth_deg = to_equator if keys.azimuth_deg is None else keys.azimuth_deg
    hourly_kw = panel_output_kw(weather, keys.tilt_deg, azimuth_deg, keys.losses)
    reading.note(
        _SOLAR,
        f"{keys.weather} is for latitude {weather.latitude:g} and longitude {weather.longitude:g}, at "
        f"UTC{weather.utc_offset_hours:+g}. Tilted by {keys.tilt_deg:g}° and facing {azimuth_deg:g}°, 1 kW peak gives "
        f"{hourly_kw.sum():,.0f} kWh a year.",
    )
    offset = clock.local(0).utcoffset()
    if offset is not None and abs(offset.total_seconds() / 3600 - weather.utc_offset_hours) > 1:
        reading.warn(
            _SOLAR,
            f"{keys.weather} is at UTC{weather.utc_offset_hours:+g} and the scenario at {clock.timezone}, so the sun "
            "is not highest at the scenario's noon. Set `time.timezone` to the site's.",
        )
    return GivenSeries(onto_clock(hourly_kw, weather.row_offset_hours, clock))
