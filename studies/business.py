"""The `business` table of a run in which drivers pay a price."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from roadwatt.models.arrays import Columns, Floats, Sink, one_row
from roadwatt.models.energy.conditions import sites_of
from roadwatt.models.energy.microgrids import MicrogridSettings, Site
from roadwatt.models.finance.business import BusinessCase
from roadwatt.models.finance.settings import YEAR_DAYS
from roadwatt.models.finance.solar import WithSolar
from roadwatt.models.preparation import prepare
from roadwatt.models.scenario import Scenario, Source
from roadwatt.models.traffic.routing import mixture_of
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.policies.base import Policy
from roadwatt.sim.engine import simulate

_AMOUNTS = ("sold_kwh", "revenue", "bill")


def has_prices(scenario: Scenario) -> bool:
    return scenario.has_cars and any(station.price_per_kwh is not None for station in scenario.stations.values())


def with_baseline(scenario: Scenario) -> Scenario:
    """With the network as it stands, without all that counts as capital, if there is one and drivers pay."""
    planner = scenario.planner
    if not (planner.existing and has_prices(scenario)):
        return scenario
    before = replace(scenario, plan=None, rules=None, source=Source())
    before = before.with_layout(planner.existing, planner.existing_equipment)
    if scenario.traffic:
        mixture = mixture_of(scenario)
        if steered := mixture.pop("planned", 0):  # There is no plan for that network.
            mixture["quickest"] = mixture.get("quickest", 0) + steered
        before = replace(before, traffic=replace(scenario.traffic, routing=mixture))
    if scenario.visits:
        before = replace(before, visits=scenario.visits.at(planner.existing))
    if grids := scenario.microgrids:
        sites = {name: _unequipped(scenario, site) for name, site in grids.sites.items()}
        before = replace(before, microgrids=MicrogridSettings(_unequipped(scenario, grids.default), sites))
    return replace(scenario, baseline=prepare(before))


def with_business(scenario: Scenario, replication: int, policy: Policy | None, sink: Sink) -> Sink:
    """The sink itself, unless some station has a price."""
    return _Accountant(scenario, replication, policy, sink) if has_prices(scenario) else sink


@dataclass(frozen=True)
class _Accountant:
    """Passes every row on. `summary` comes last, and `business` is written just before it."""

    scenario: Scenario
    replication: int
    policy: Policy | None
    sink: Sink
    _seen: MemorySink = field(default_factory=lambda: MemorySink(("station_summary", "bills")))

    def write(self, table: str, columns: Columns, /) -> None:
        self._seen.write(table, columns)
        if table == "summary" and "station_summary" in self._seen.blocks:
            rows = self._rows()
            self.sink.write("business", rows)
            totals = {"revenue_per_year": rows["revenue"].sum(), "net_present_value": rows["net_present_value"].sum()}
            totals["lost_revenue_per_year"] = rows["lost_revenue"].sum()
            columns = {**columns, **one_row(totals | _unpriced(self.scenario, rows))}
        self.sink.write(table, columns)

    def _rows(self) -> Columns:
        """A row for each station, and for each existing one that the layout closes."""
        scenario = self.scenario
        now = _years(scenario, self._seen)
        before = {}
        if scenario.baseline:
            sink = MemorySink(("station_summary", "bills"))
            simulate(scenario.baseline, self.replication, sink, self.policy)
            before = _years(scenario.baseline, sink)
        names = list(now | before)
        after, was = (
            {key: np.array([years.get(name, {}).get(key, 0.0) for name in names]) for key in next(iter(now.values()))}
            for years in (now, before)
        )
        capital = np.pad(_capital(scenario), (0, len(names) - len(now)))
        case = BusinessCase(scenario.finance, capital, *(after[key] - was[key] for key in _AMOUNTS))
        worked_out = ("upkeep", "capital", "net_present_value", "payback_years", "break_even_per_kwh")
        return {
            "station": np.array(names, dtype=object),
            **after,
            **{f"before_{key}": was[key] for key in _AMOUNTS},
            **{key: getattr(case, key) for key in worked_out},
        }


def _years(scenario: Scenario, tables: MemorySink) -> dict[str, dict[str, float]]:
    """By station, the horizon scaled to a year. A station without a price gives its energy away."""
    to_year = YEAR_DAYS / scenario.clock.days
    (stations,) = tables.blocks["station_summary"]
    unsold_kwh = stations["lost_kwh"] + stations["short_kwh"]
    bill = np.zeros(len(scenario.sites))
    for bills in tables.blocks.get("bills", ()) if scenario.market else ():
        bill += (bills["total"] + bills["other_cost"]).reshape(len(bill), -1).sum(axis=1)
    return {
        name: {
            "price_per_kwh": station.price_per_kwh or 0.0,
            "sold_kwh": stations["charged_kwh"][at] * to_year,
            "utilisation": stations["utilisation"][at],
            "revenue": (station.price_per_kwh or 0.0) * stations["charged_kwh"][at] * to_year,
            "lost_sessions": stations["sessions_lost"][at] * to_year,
            "lost_revenue": (station.price_per_kwh or 0.0) * unsold_kwh[at] * to_year,
            "bill": bill[at] * to_year,
        }
        for at, (name, station) in enumerate(scenario.stations.items())
    }


def _equipment(scenario: Scenario) -> Floats:
    """Rows of each station's battery in kWh and kW, and of its panels in kW."""
    sites = sites_of(scenario)
    sizes = []
    for site, scale, station in zip(sites.settings, sites.scale, scenario.stations.values(), strict=True):
        # A battery of unlimited power is priced as one that can supply the whole station.
        battery_kw = scale * site.discharge_kw if math.isfinite(site.discharge_kw) else station.total_kw
        sizes.append((scale * site.battery_kwh, battery_kw, scale * site.solar_kw))
    return np.array(sizes).T


def _capital(scenario: Scenario) -> Floats:
    """The station and its units at the planner's prices, and its battery and panels at those of `sizing`."""
    planner = scenario.planner
    per_day = [sum(planner.capital_of({node: own}, scenario.charging)) for node, own in scenario.stations.items()]
    return np.asarray(np.array(per_day) / planner.costs.per_day(1.0) + scenario.sizing.capital(*_equipment(scenario)))


def _unpriced(scenario: Scenario, rows: Columns) -> dict[str, float]:
    """What the case takes as free."""
    battery_kwh, _, solar_kw = _equipment(scenario).sum(axis=1)
    return {
        "unpriced_battery_kwh": 0.0 if scenario.sizing.battery_per_kwh else battery_kwh,
        "unpriced_solar_kw": 0.0 if scenario.sizing.solar_per_kw else solar_kw,
        "unpriced_energy_kwh": 0.0 if scenario.market else rows["sold_kwh"].sum(),
    }


def _unequipped(scenario: Scenario, site: Site) -> Site:
    if scenario.sizing.battery_per_kwh:
        site = replace(site, battery_kwh=0.0)
    if scenario.sizing.solar_per_kw and isinstance(site.renewable_kw, WithSolar):
        site = replace(site, solar_kw=0.0, renewable_kw=site.renewable_kw.own)
    return site
