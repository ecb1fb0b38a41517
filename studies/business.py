"""The `business` table of a run in which drivers pay a price."""

import math
from dataclasses import dataclass, field

import numpy as np

from roadwatt.models.arrays import Columns, Floats, Sink, one_row
from roadwatt.models.energy.conditions import sites_of
from roadwatt.models.finance.business import BusinessCase
from roadwatt.models.finance.settings import YEAR_DAYS
from roadwatt.models.scenario import Scenario


def with_business(scenario: Scenario, sink: Sink) -> Sink:
    """The sink itself, unless some station has a price."""
    priced = scenario.has_cars and any(station.price_per_kwh is not None for station in scenario.stations.values())
    return _Accountant(scenario, sink) if priced else sink


@dataclass(frozen=True)
class _Accountant:
    """Passes every row on. `summary` comes last, and `business` is written just before it."""

    scenario: Scenario
    sink: Sink
    _seen: dict[str, Columns] = field(default_factory=dict)

    def write(self, table: str, columns: Columns, /) -> None:
        if table in ("station_summary", "bills"):
            self._seen[table] = columns
        if table == "summary" and "station_summary" in self._seen:
            rows = business_rows(self.scenario, self._seen["station_summary"], self._seen.get("bills"))
            self.sink.write("business", rows)
            totals = {"revenue_per_year": rows["revenue"].sum(), "net_present_value": rows["net_present_value"].sum()}
            columns = {**columns, **one_row({name: float(value) for name, value in totals.items()})}
        self.sink.write(table, columns)


def business_rows(scenario: Scenario, stations: Columns, bills: Columns | None) -> Columns:
    """The horizon, scaled to a year. A station without a price gives its energy away."""
    to_year = YEAR_DAYS / scenario.clock.days
    bill = np.zeros(len(scenario.sites))
    if bills is not None and scenario.market:
        bill = (bills["total"] + bills["other_cost"]).reshape(len(scenario.sites), -1).sum(axis=1)
    prices = np.array([station.price_per_kwh or 0.0 for station in scenario.stations.values()])
    case = BusinessCase(scenario.finance, _capital(scenario), prices, stations["charged_kwh"] * to_year, bill * to_year)
    return {
        "station": np.array(scenario.sites, dtype=object),
        "price_per_kwh": prices,
        "sold_kwh": case.sold_kwh,
        "utilisation": stations["utilisation"],
        "revenue": case.revenue,
        "bill": case.bill,
        "upkeep": case.upkeep,
        "capital": case.capital,
        "net_present_value": case.net_present_value,
        "payback_years": case.payback_years,
        "break_even_per_kwh": case.break_even_per_kwh,
    }


def _capital(scenario: Scenario) -> Floats:
    """The station and its units at the planner's prices, and its battery and panels at those of `sizing`."""
    planner = scenario.planner
    sites = sites_of(scenario)
    per_day = [sum(planner.capital_of({node: own}, scenario.charging)) for node, own in scenario.stations.items()]
    sizes = []
    for site, scale, station in zip(sites.settings, sites.scale, scenario.stations.values(), strict=True):
        # A battery of unlimited power is priced as one that can supply the whole station.
        battery_kw = scale * site.discharge_kw if math.isfinite(site.discharge_kw) else station.total_kw
        sizes.append((scale * site.battery_kwh, battery_kw, scale * site.solar_kw))
    return np.asarray(np.array(per_day) / planner.costs.per_day(1.0) + scenario.sizing.capital(*np.array(sizes).T))
