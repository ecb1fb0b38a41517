"""The keys of `microgrids`, `market` and `policy`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Tag

from roadwatt.models.energy.microgrids import MarketSettings, Site
from roadwatt.models.scenario import PolicyChoice
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.file_keys import AsPath, SeriesKeys
from roadwatt.scenarios.schema.values import (
    Amount,
    FileName,
    Flag,
    Fraction,
    Limit,
    Name,
    Positive,
    PositiveFraction,
    Range,
    Section,
    forms,
    key,
)


class SiteKeys(Section):
    inherits = True
    per_unit: Flag = key(Site.per_unit, "Whether every size is for one charging unit.")
    battery_kwh: Amount = key(Site.battery_kwh, "The battery's capacity.", "kWh")
    start_level: Fraction = key(Site.start_level, "How full the battery is at the start.")
    charge_kw: Limit = key(Site.charge_kw, "The most that the battery takes.", "kW")
    discharge_kw: Limit = key(Site.discharge_kw, "The most that the battery gives.", "kW")
    charge_efficiency: PositiveFraction = key(Site.charge_efficiency, "Stored over taken.")
    discharge_efficiency: PositiveFraction = key(Site.discharge_efficiency, "Delivered over drawn from store.")
    wear_per_kwh: Amount = key(Site.wear_per_kwh, "The cost of wear on the battery.", "money/kWh")
    renewable_kw: SeriesKeys = key(0.0, "The site's own output.", "kW")
    solar_kw: Amount = key(Site.solar_kw, "Panels, each kW of which adds `sizing.solar` to that output.", "kW peak")
    load_kw: SeriesKeys = key(0.0, "Load other than cars.", "kW")
    link_kw: Limit = key(Site.link_kw, "To and from the other microgrids.", "kW")
    grid_kw: Limit = key(Site.grid_kw, "To and from the grid.", "kW")


def _named(value: Any) -> Any:
    names_only = isinstance(value, list) and all(isinstance(name, str | int | float) for name in value)
    return dict.fromkeys(value) if names_only else value


class MicrogridKeys(SiteKeys):
    inherits = False
    count: Annotated[int, Range(1, limits.SITES, whole=True)] | None = key(
        None, "Without traffic: that many sites, named 1, 2 ..."
    )
    sites: Annotated[dict[Name, SiteKeys], BeforeValidator(_named)] = key(
        {}, "The keys above, for sites that differ. Without traffic, this names the sites."
    )


class TariffKeys(Section):
    file: FileName | None = key(None, "JSON from OpenEI's Utility Rate Database, in place of the charges below.")
    label: Name | None = key(None, "Which rate, if the file holds several.")
    demand_per_kw_month: Amount = key(0.0, "For the highest power that a site buys in a month.", "money/kW")
    ratchet: Fraction = key(0.0, "The peak that is billed is at least this share of the last 11 months' highest.")
    demand_window_min: Positive | None = key(None, "A peak is the mean over this time, in whole slots.", "min")
    fixed_per_month: Amount = key(0.0, "For each site.", "money")
    minimum_per_month: Amount = key(0.0, "A site's smaller bill is raised to this.", "money")


def _tariff_form(value: Any) -> str | None:
    if isinstance(value, dict):
        return "<mapping>"
    return "<path>" if isinstance(value, str) else None


TariffForms = Annotated[
    AsPath | Annotated[TariffKeys, Tag("<mapping>")],
    forms(_tariff_form, "a JSON file of the Utility Rate Database, or a mapping such as {demand_per_kw_month: 20}"),
]


class MarketKeys(Section):
    price: SeriesKeys | None = key(None, "Of energy from the grid. A tariff's rates add to it.", "money/kWh")
    tariff: TariffForms | None = key(None, "The utility's rate, billed to each site by the month.")
    price_min: Positive | None = key(None, "Else the prices' 5th percentile.", "money/kWh")
    price_max: Positive | None = key(None, "Else the prices' 95th percentile.", "money/kWh")
    alpha: Fraction = key(MarketSettings.alpha, "Selling earns alpha x `price_min`; sharing costs the rest of it.")
    lost_load: Amount | None = key(None, "For demand that goes unserved. Else 10 x `price_max`.", "money/kWh")


class PolicyKeys(Section):
    model_config = ConfigDict(extra="allow")
    name: Name = key(PolicyChoice.name, "The dispatch policy. Any other key here is one of its parameters.")
