"""The `vehicles` and `weather` sections."""

from dataclasses import replace
from typing import Any

from roadwatt.models.clock import Clock
from roadwatt.models.errors import suggestion
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.models.traffic.weather import RANGE_BY_TEMPERATURE, Weather, possible_temperatures
from roadwatt.scenarios.formats.text import listed, shown
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.keys.vehicles import SpreadKeys, VehicleKeys, WeatherKeys
from roadwatt.scenarios.sections.series import build_series
from roadwatt.scenarios.sections.traffic.presets import CARS, FLEET, PEAK_KW, preset_values

_KEY = ("vehicles",)
_ROUNDING = 0.011
"""Three thirds may be written as 0.33 each."""
_COLDEST_C = -90
_HOTTEST_C = 60


def build_vehicles(reading: Reading, given: VehicleKeys | list[VehicleKeys]) -> tuple[Vehicle, ...]:
    types = given if isinstance(given, list) else [given]
    stated = [keys.share for keys in types if keys.share is not None]
    unstated = len(types) - len(stated)
    total = sum(stated)
    if total > 1 - 1e-9 if unstated else abs(total - 1) > _ROUNDING:
        advice = "which leaves nothing for the types without one" if unstated else "and must sum to 1"
        raise reading.error(_KEY, f"the shares sum to {total:g}, {advice}.")
    fleet: list[Vehicle] = []
    for position, keys in enumerate(types):
        key = (*_KEY, str(position)) if isinstance(given, list) else _KEY
        if keys.preset not in (None, FLEET, *CARS):
            near = suggestion(keys.preset or "", CARS) or f" The presets: {listed(CARS)}, and {FLEET}."
            raise reading.error(key, f"there is no preset {shown(keys.preset)}.{near}")
        if keys.max_kw == "preset" and keys.preset is None:
            raise reading.error((*key, "max_kw"), "`preset` needs a `preset` beside it. Name one, or give the kW.")
        share = (1 - total) / unstated if keys.share is None else keys.share
        presets = list(CARS) if keys.preset == FLEET else [keys.preset]
        named: dict[str, Any] = {"name": f"car-{position + 1}"} if len(types) > 1 else {}
        if share:
            fleet += [Vehicle(**named | _values(keys, preset), share=share / len(presets)) for preset in presets]
    names = [vehicle.name for vehicle in fleet]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise reading.error(_KEY, f"two types are named {shown(repeated[0])}. Give each its own `name`.")
    whole = sum(vehicle.share for vehicle in fleet)
    return tuple(replace(vehicle, share=vehicle.share / whole) for vehicle in fleet)


def _values(keys: VehicleKeys, preset: str | None) -> dict[str, Any]:
    """The fields of a `Vehicle` that the keys or the preset give."""
    values = preset_values(preset) if preset else {}
    values |= {name: value for name, value in keys if value is not None and name not in ("preset", "share")}
    if preset and keys.max_kw == "preset":
        values["max_kw"] = PEAK_KW[preset]
    values |= {name: tuple(values[name]) for name in ("curve", "range_by_speed") if name in values}
    if isinstance(keys.soc_origin, SpreadKeys):
        low, high = keys.soc_origin.uniform
        values |= {"soc_origin": (low + high) / 2, "soc_spread": high - low}
    return values


def build_weather(reading: Reading, keys: WeatherKeys, clock: Clock) -> Weather:
    key = ("weather", "temperature_c")
    series = build_series(reading, key, keys.temperature_c, clock, "any")
    temperatures_c = possible_temperatures(series, clock)
    lowest = float(temperatures_c.min())
    highest = float(temperatures_c.max())
    found = f"{lowest:g}" if lowest == highest else f"{lowest:g} to {highest:g}"
    if lowest < _COLDEST_C or highest > _HOTTEST_C:
        raise reading.error(key, f"{found} is no air temperature in °C. Convert from Fahrenheit or kelvin.")
    table = tuple(keys.range_by_temperature or RANGE_BY_TEMPERATURE)
    if lowest < table[0][0] or highest > table[-1][0]:
        reading.warn(
            key,
            f"{found} °C goes beyond the table of ranges ({table[0][0]:g} to {table[-1][0]:g} °C), whose nearest end "
            "is used. Give your own as weather.range_by_temperature.",
        )
    return Weather(series, table)
