"""The keys of `sizing` and `finance`."""

from typing import Annotated, Any

from pydantic import Tag

from roadwatt.models.finance.settings import Finance, SizingSettings
from roadwatt.scenarios.schema.file_keys import SeriesKeys
from roadwatt.scenarios.schema.values import Amount, FileName, Fraction, Limit, Positive, Range, Section, forms, key


class PanelKeys(Section):
    weather: FileName = key(..., "A year of weather: an EPW or TMY3 file.")
    tilt_deg: Annotated[float, Range(0, 90)] = key(20.0, "From the horizontal.", "degrees")
    azimuth_deg: Annotated[float, Range(0, 360)] | None = key(
        None, "Clockwise from north. Else towards the equator.", "degrees"
    )
    losses: Fraction = key(0.14, "To dirt, shade, wiring and age, before the inverter.")


def _solar_form(value: Any) -> str:
    return "<weather>" if isinstance(value, dict) and "weather" in value else "<series>"


SolarKeys = Annotated[
    Annotated[PanelKeys, Tag("<weather>")] | Annotated[SeriesKeys, Tag("<series>")],
    forms(_solar_form, "a series, or a mapping such as {weather: site.epw}"),
]


class SizingKeys(Section):
    battery_per_kwh: Positive | None = key(None, "Without it, `size` leaves the batteries as they are.", "money/kWh")
    battery_per_kw: Amount = key(SizingSettings.battery_per_kw, "For the battery's inverter.", "money/kW")
    battery_fixed: Amount = key(SizingSettings.battery_fixed, "For a battery of any size.", "money")
    max_battery_kwh: Limit = key(SizingSettings.max_battery_kwh, "At each site.", "kWh")
    solar_per_kw: Positive | None = key(None, "Without it, `size` leaves the panels as they are.", "money/kW peak")
    max_solar_kw: Limit = key(SizingSettings.max_solar_kw, "At each site.", "kW peak")
    solar: SolarKeys | None = key(None, "The output of 1 kW peak: a series, or `{weather: site.epw}`.", "kW")


class FinanceKeys(Section):
    life_years: Positive | None = key(None, "Of all equipment. Else `planner.costs.life_years`.", "years")
    discount_rate: Fraction = key(Finance.discount_rate, "For a year, net of inflation.")
    upkeep_share: Fraction = key(Finance.upkeep_share, "Of the capital, each year.")
