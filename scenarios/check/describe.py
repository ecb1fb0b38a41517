"""What was understood of a scenario, for `roadwatt check`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from roadwatt.models.clock import Clock
from roadwatt.models.energy.billing import billing_for
from roadwatt.models.grid.outages import Availability, FixedOutage, OutageRule
from roadwatt.models.scenario import Scenario
from roadwatt.models.series import Constant, GivenSeries, Series
from roadwatt.models.traffic.drivers import routing_label
from roadwatt.models.traffic.routing import mixture_of
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.scenarios.check.grid import describe_grid, grid_facts
from roadwatt.scenarios.check.idle_keys import idle_key_warnings, idle_keys
from roadwatt.scenarios.check.plausibility import doubts
from roadwatt.scenarios.check.region import describe_region, road_facts
from roadwatt.scenarios.check.stations import describe_equipment, describe_leaving, describe_visits, unusual_equipment
from roadwatt.scenarios.check.tariff import describe_tariff
from roadwatt.scenarios.check.unfelt_keys import unfelt_keys, unfelt_warnings
from roadwatt.scenarios.formats.text import counted, listed


def facts(scenario: Scenario) -> dict[str, Any]:
    """The figures of `check --json`. Those of a power flow that does not converge are None."""
    found: dict[str, Any] = {}
    if roads := scenario.roads:
        link_km = roads.length_km[~roads.is_spur]
        found |= {"nodes": len(roads.nodes) - len(roads.spurs), "links": len(link_km), "link_km": float(link_km.sum())}
        found |= road_facts(roads)
    if demand := scenario.traffic.demand if scenario.traffic else getattr(scenario.source.given, "demand", None):
        found |= {"pairs": len(demand.origin), "flow_per_hour": float(demand.flow_per_hour.sum())}
    if scenario.grid:
        found |= grid_facts(scenario.grid)
    found |= getattr(scenario.source.given, "figures", {})
    return found


def describe(scenario: Scenario) -> tuple[list[str], list[str]]:
    """Sentences on what the scenario holds and how its files were read; and warnings of what looks wrong."""
    clock = scenario.clock
    found = facts(scenario)
    length = f"{clock.days:g} days" if clock.days >= 2 else f"{clock.horizon_min / 60:g} hours"
    lines = [
        f"Time: {length} from {clock.local(0):%Y-%m-%d %H:%M} {clock.timezone}, in {counted(clock.slots, 'slot')} of "
        f"{clock.slot_min:g} min. Seed {scenario.seed}."
    ]
    if clock.warm_up_min:
        lines[0] += f" Cars also depart for {clock.warm_up_min / 60:g} hours before that, as a warm-up."
    if roads := scenario.roads:
        hours = roads.drive_min[~roads.is_spur].sum() / 60
        speed = f", at {found['link_km'] / hours:,.0f} km/h overall" if hours else ""
        zones = "" if roads.zones is None else f" No route passes through the {counted(roads.zones.sum(), 'zone')}."
        lines.append(
            f"Roads: {counted(found['nodes'], 'node')} and {counted(found['links'], 'one-way link')} of "
            f"{found['link_km']:,.1f} km in all{speed}.{zones}"
        )
        if roads.route == "quickest":
            lines.append("Every leg follows the quickest road.")
        if spurs := roads.spurs.values():
            sided = sum(spur.towards is not None for spur in spurs)
            far_km = max(spur.access_km for spur in spurs)
            lines.append(
                f"Off the road: {counted(len(spurs), 'site')}, by up to {far_km:g} km; {sided:,} for one direction."
            )
        lines += describe_region(roads, scenario.rules)
    if scenario.traffic and "demand" in scenario.source.stated:
        lines += _traffic(scenario, scenario.traffic)
    elif "pairs" in found and not scenario.traffic:
        lines.append(f"Demand: {counted(found['pairs'], 'pair')}, {found['flow_per_hour']:,.1f} trips an hour.")
    if scenario.visits:
        lines.append(describe_visits(scenario.visits, clock))
    if rule := scenario.charging.appeal_rule:
        named = f"{counted(len(rule.kinds), 'kind')} and {counted(len(rule.operators), 'operator')}"
        lines.append(f"Appeal: it goes as units^{rule.units:g} and kW^{rule.kw:g}, with factors for {named}.")
    if scenario.fitted:
        lines.append(f"Fitted to {scenario.fitted.to}.")
    if scenario.has_cars:
        lines += _charging(scenario) + describe_leaving(scenario.impatience, scenario.charging)
    if scenario.grid:
        lines.append(describe_grid(scenario.grid, found))
    lines += _budgets(scenario)
    lines += _energy(scenario)
    lines += [f"Outage: {_outage(rule)}." for rule in scenario.outages]
    lines += [f"Uncertain: {key} is {distribution}." for key, distribution in scenario.uncertain.items()]
    lines += getattr(scenario.source.given, "from_defaults", ())
    return [*lines, *scenario.source.notes], warnings_of(scenario, "rollout" if scenario.rollout else "run")


def warnings_of(scenario: Scenario, job: str) -> list[str]:
    """What was doubtful in the files, what looks implausible, and which keys have no effect on that job."""
    implausible = [] if job in ("coverage", "calibrate") else doubts(scenario)
    idle = [*idle_key_warnings(idle_keys(scenario, job)), *unfelt_warnings(unfelt_keys(scenario, job))]
    return [*scenario.source.warnings, *implausible, *idle]


def _traffic(scenario: Scenario, traffic: Traffic) -> list[str]:
    demand = traffic.demand
    planner = scenario.planner
    if demand.listed:
        trips = counted(len(demand.listed.pair), "listed trip")
    else:
        minutes = np.diff(np.minimum(scenario.clock.edges_min, scenario.clock.horizon_min))
        an_hour = demand.profile.mean(scenario.clock) * demand.flow_per_hour.sum()
        peak = an_hour[: scenario.clock.slots].max()
        trips = f"about {an_hour @ minutes / 60:,.0f} trips ({demand.arrivals}), {peak:,.1f} an hour at the peak"
    lines = [f"Demand: {counted(len(demand.origin), 'pair')}; {trips}."]
    lines += [
        f"Vehicle {car.name}: {car.share:.0%} of trips, {car.range_km:g} km on {car.battery_kwh:.1f} kWh; leaves at "
        f"{_starting_charge(car)} and arrives with {car.soc_destination:.0%} or more{_habits(car)}."
        for car in traffic.types
    ]
    if traffic.drivers.last_charge == "needed":
        lines.append("At their last stop, drivers take only what they need.")
    if traffic.weather:
        shares = dict.fromkeys(f"{traffic.weather.range_shares[end]:.0%}" for end in (0, -1))
        lines.append(f"Weather: cars keep {' to '.join(shares)} of their range.")
    if len(traffic.vehicles) > len(traffic.types):
        lines.append(f"Routes and plans take the vehicles as {len(traffic.vehicles)} classes.")
    if scenario.layout is None:
        built = f", {len(planner.existing):,} of them built" if planner.existing else ""
        layout = f"to be planned ({planner.method}) among {counted(len(planner.candidates), 'candidate')}{built}"
    else:
        where = listed([f"{node} ({units})" for node, units in scenario.layout.items()])
        layout = (
            f"{len(scenario.layout):,} with {counted(sum(scenario.layout.values()), 'unit')}{where and ', at '}{where}"
        )
    return [*lines, f"Stations: {layout}. Routing: {routing_label(mixture_of(scenario))}."]


def _budgets(scenario: Scenario) -> list[str]:
    if rollout := scenario.rollout:
        budgets = (f"{budget:,.0f}" if budget < math.inf else "no limit" for budget in rollout.budgets)
        stages = listed([f"{year} ({budget})" for year, budget in zip(rollout.years, budgets, strict=True)], 30)
        changed = f" They differ in {listed(list(rollout.changes[0]))}." if rollout.changes[0] else ""
        return [f"Rollout: stages and their budgets are {stages}; the last ends as {rollout.until} begins.{changed}"]
    if (budget := scenario.planner.budget) is not None:
        return [f"Budget: {budget:,.0f}. An unserved trip costs {scenario.planner.costs.unserved_per_trip:g}."]
    return []


def _charging(scenario: Scenario) -> list[str]:
    charging = scenario.charging
    rate = f"{charging.minutes:g} min" if charging.model in ("fixed", "exponential") else f"{charging.kw:g} kW"
    usual = [
        f"{charging.model}, {rate}, to {charging.to_soc:.0%}",
        *unusual_equipment(replace(charging, appeal_rule=None).station(1)),
    ]
    named = scenario.equipment if scenario.traffic else scenario.stations
    return [f"Charging: {'; '.join(usual)}.", *describe_equipment({name: scenario.stations[name] for name in named})]


def _energy(scenario: Scenario) -> list[str]:
    lines = []
    clock = scenario.clock
    if microgrids := scenario.microgrids:
        own = {name: site for name, site in microgrids.sites.items() if site is not microgrids.default}
        usual = "at each station" if scenario.has_cars else f"at {counted(len(microgrids.sites) - len(own), 'site')}"
        kinds = {f"at {name}": site for name, site in list(own.items())[:20]}
        if scenario.has_cars or len(own) < max(len(microgrids.sites), 1):
            if own and scenario.has_cars:
                usual += " but those below"
            kinds = {usual: microgrids.default} | kinds
        for where, site in kinds.items():
            lines.append(
                f"Microgrid {where}{', for each unit' if site.per_unit else ''}: battery {site.battery_kwh:g} kWh; "
                f"renewables {_summary(site.renewable_kw, clock)} kW; other load {_summary(site.load_kw, clock)} kW."
            )
    if scenario.market:
        price = scenario.market.price
        tariff = scenario.market.tariff
        if tariff and tariff.energy:
            price = GivenSeries(price.mean(clock) + billing_for(tariff, clock).energy_rate)
        lines.append(f"Market: a kWh costs {_summary(price, clock)}. Policy: {scenario.policy.name}.")
        if tariff:
            lines.append(describe_tariff(tariff))
    return lines


def _summary(series: Series, clock: Clock) -> str:
    if isinstance(series, Constant):
        return f"{series.value:g}"
    values = series.mean(clock)[: clock.slots]
    spread = f" ({values.min():,.4g} to {values.max():,.4g})" if values.min() < values.max() else ""
    return f"on average {values.mean():,.4g}{spread}"


def _outage(rule: OutageRule) -> str:
    targets = ["every station"] if rule.stations is None else list(rule.stations)
    targets += ["every line"] if rule.lines is None else [f"line {bus}-{other}" for bus, other in rule.lines]
    timing = rule.timing
    if isinstance(timing, FixedOutage):
        length = "to the end" if math.isinf(timing.minutes) else f"for {timing.minutes:g} min"
        return f"{listed(targets)}, from minute {timing.start_min:g} {length}"
    if isinstance(timing, Availability):
        return f"{listed(targets)}, in {1 - timing.share:.2%} of slots at random"
    return f"{listed(targets)}, {timing.per_year:g} times a year at random, for {timing.mean_min:g} min on average"


def _habits(car: Vehicle) -> str:
    reserve = f"; keeps {car.soc_reserve:.0%} in reserve" if car.soc_reserve else ""
    return reserve + ("; its range goes by speed" if car.range_by_speed else "")


def _starting_charge(car: Vehicle) -> str:
    if not car.soc_spread:
        return f"{car.soc_origin:.0%}"
    return f"{car.soc_origin - car.soc_spread / 2:.0%} to {car.soc_origin + car.soc_spread / 2:.0%}"
