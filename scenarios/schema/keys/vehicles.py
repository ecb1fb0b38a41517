"""The keys of `vehicles` and `weather`."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, Tag

from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.file_keys import SeriesKeys
from roadwatt.scenarios.schema.keys.common import Power
from roadwatt.scenarios.schema.values import (
    Fraction,
    Name,
    Positive,
    Range,
    Section,
    forms,
    key,
)
from roadwatt.scenarios.sections.traffic.presets import CARS, preset_values

_MOST_POINTS = 1001


def _rising(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """In order of their first numbers, whichever way they were listed."""
    points = sorted(points)
    for (first, _), (second, _) in pairwise(points):
        if second - first < 1e-9:
            raise ValueError(f"has two pairs for {first:g}. Keep one.")
    return points


def _low_first(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"must be [low, high], not [{ends[0]:g}, {ends[1]:g}].")
    return ends


class SpreadKeys(Section):
    uniform: Annotated[tuple[Fraction, Fraction], AfterValidator(_low_first)] = key(..., "The lowest and highest.")


StartingCharge = Annotated[
    Annotated[Fraction, Tag("<number>")] | Annotated[SpreadKeys, Tag("<uniform>")],
    forms(lambda value: "<uniform>" if isinstance(value, dict) else "<number>", "a number or {uniform: [low, high]}"),
]
CarPower = Annotated[
    Annotated[Power, Tag("<number>")] | Annotated[Literal["preset"], Tag("<preset>")],
    forms(lambda value: "<preset>" if value == "preset" else "<number>", "a number or `preset`"),
]
CurvePoints = Annotated[
    list[tuple[Fraction, Positive]], Field(min_length=1, max_length=_MOST_POINTS), AfterValidator(_rising)
]
RangePoints = Annotated[
    list[tuple[Annotated[float, Range(-90, 60)], Annotated[float, Range(0.05, 2)]]],
    Field(min_length=1, max_length=_MOST_POINTS),
    AfterValidator(_rising),
]


SpeedPoints = Annotated[
    list[tuple[Annotated[float, Range(0, 400)], Annotated[float, Range(0.05, 3)]]],
    Field(min_length=1, max_length=_MOST_POINTS),
    AfterValidator(_rising),
]


class WeatherKeys(Section):
    temperature_c: SeriesKeys = key(..., "A series. A trip's range follows the temperature at its departure.", "°C")
    range_by_temperature: RangePoints | None = key(
        None, "Pairs of °C and the share of `range_km` that is left, linear between them. Else a built-in table."
    )


class VehicleKeys(Section):
    preset: Name | None = key(None, "A bundled car, which gives the name, range and consumption; `all` for each.")
    name: Name | None = key(None, "Else the preset's, else car, or car-1, car-2 ... in a list.")
    share: Fraction | None = key(None, "Of all trips. Types without one split what the others leave.")
    range_km: Positive | None = key(None, f"On a full battery. Else the preset's, else {Vehicle.range_km:g}.", "km")
    kwh_per_km: Positive | None = key(None, f"Else the preset's, else {Vehicle.kwh_per_km:g}.", "kWh/km")
    soc_origin: StartingCharge = key(Vehicle.soc_origin, "State of charge at departure, or `{uniform: [low, high]}`.")
    soc_destination: Fraction = key(Vehicle.soc_destination, "The least state of charge on arrival.")
    soc_reserve: Fraction | None = key(None, "No driver plans to reach a station with less. Else 0.")
    range_by_speed: SpeedPoints | None = key(
        None, "Pairs of km/h and the share of `range_km` that is left, linear between them and flat beyond."
    )
    max_kw: CarPower = key(
        Vehicle.max_kw, "The most that the car accepts under `power` and `curve`; `preset` for the preset's own.", "kW"
    )
    curve: CurvePoints | None = key(None, "Pairs of state of charge and kW, in place of the standard taper.")

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "preset" not in given:
            return {"range_km": Vehicle.range_km, "kwh_per_km": Vehicle.kwh_per_km} | given
        return preset_values(given["preset"]) | given if str(given["preset"]) in CARS else given


Fleet = Annotated[
    Annotated[VehicleKeys, Tag("<one>")]
    | Annotated[
        list[Annotated[VehicleKeys, BeforeValidator(lambda car: {"preset": car} if isinstance(car, str) else car)]],
        Field(min_length=1, max_length=limits.VEHICLE_TYPES),
        Tag("<list>"),
    ],
    forms(lambda value: "<list>" if isinstance(value, list) else "<one>", "a vehicle type or a list of them"),
]
