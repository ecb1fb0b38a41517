"""The sections `measured`, `appeal` and `fitted`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.calibration.measured import Fitted, Measured
from roadwatt.models.charging.appeal import AppealRule
from roadwatt.models.charging.station import Equipment
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.scenario import Scenario
from roadwatt.models.series import mean_day
from roadwatt.models.visits.visits import VisitLog
from roadwatt.scenarios.formats.logs.sessions import MOST_SESSIONS
from roadwatt.scenarios.formats.roads.link_tables import NODE, refuse_repeats
from roadwatt.scenarios.formats.stations.node_table import node_names
from roadwatt.scenarios.formats.tables.selection import rows_where
from roadwatt.scenarios.formats.tables.table import Table, find_table, read_table
from roadwatt.scenarios.formats.text import counted, listed, shown
from roadwatt.scenarios.formats.units import COUNT, KWH
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.calibration import MeasuredKeys
from roadwatt.scenarios.schema.keys.scenario import ScenarioKeys
from roadwatt.scenarios.sections.charging.logs import on_clock, read_log, site_meant

_STATION = f"station stationname stationid sitename {NODE}"
_TOTALS = {
    "station": _STATION,
    "sessions": "sessions numberofsessions sessioncount totalsessions charges transactions",
    "energy_kwh": "energy totalenergy kwh",
}
_APPEAL = {"node": NODE, "appeal": "appeal", "sessions_per_day": "sessions"}


def with_calibration(reading: Reading, keys: ScenarioKeys, scenario: Scenario) -> Scenario:
    """With the rule and the table of `appeal`, and with `fitted`."""
    sessions: dict[str, float] = {}
    if appeal := keys.appeal:
        rule = AppealRule(appeal.units, appeal.kw, appeal.kinds, appeal.operators)
        scenario = replace(scenario, charging=replace(scenario.charging, appeal_rule=rule))
    if appeal and appeal.file is not None:
        sheet = reading.sheet(("appeal",), appeal, limits.ROWS_BY_SITE)
        table = read_table(sheet, _APPEAL, ("node", "appeal"), appeal.columns)
        refuse_repeats(table, names := node_names(table))
        factors = table.amounts("appeal")
        table.refuse(np.flatnonzero(factors < 1e-6).tolist(), lambda _: "appeal must be at least 1e-06.")
        own = dict(zip(names, factors.tolist(), strict=True))
        planner = scenario.planner
        if absent := [name for name in own if name not in (scenario.layout or {}) and name not in planner.existing]:
            reading.warn(("appeal",), f"left out {counted(len(absent), 'site')} without units: {listed(absent, 3)}.")
        planner = replace(planner, existing_equipment=_appealing(planner.existing, planner.existing_equipment, own))
        scenario = replace(
            scenario, equipment=_appealing(scenario.layout or {}, scenario.equipment, own), planner=planner
        )
        if "sessions_per_day" in table.roles:
            per_day = table.amounts("sessions_per_day") * (1 if keys.growth is None else keys.growth)
            sessions = dict(zip(names, per_day.tolist(), strict=True))
    if keys.fitted:
        scores = {name: value for name, value in keys.fitted.with_values().items() if name != "to"}
        scenario = replace(scenario, fitted=Fitted(keys.fitted.to, scores, sessions))
    return scenario


def _appealing(
    layout: Mapping[str, int], equipment: Mapping[str, Equipment], appeal: Mapping[str, float]
) -> dict[str, Equipment]:
    own = {name: equipment.get(name, Equipment()) for name in layout if name in equipment or name in appeal}
    return {name: replace(has, appeal=has.appeal or appeal.get(name)) for name, has in own.items()}


def read_measured(reading: Reading, keys: ScenarioKeys, scenario: Scenario) -> Measured:
    """Each file is a table of totals if it has a column of sessions, and else a log."""
    stations = list(scenario.planner.existing if scenario.layout is None else scenario.layout)
    if not stations:
        raise reading.error(("measured",), "this needs the `stations` at which it was measured.")
    horizon_days = _horizon_days(scenario)
    sessions, days = np.zeros((2, len(stations)))
    weighed = np.zeros(2)
    names = []
    logs = []
    assert keys.measured
    files = keys.measured if isinstance(keys.measured, list) else [keys.measured]
    for position, given in enumerate(files):
        key = ("measured", str(position)) if isinstance(keys.measured, list) else ("measured",)
        own = given if isinstance(given, MeasuredKeys) else MeasuredKeys(file=given)
        sheet = reading.sheet(key, own, MOST_SESSIONS)
        names.append(sheet.name)
        is_log = own.columns.keys() - _TOTALS.keys()
        table = (
            None if is_log else find_table(sheet, _TOTALS, ("station", "sessions"), own.columns, {"sessions": COUNT})
        )
        if table:
            sites, counts, kwh = _totals(rows_where(table, own.where))
            station = _stations_of(reading, key, sites, stations)
            lasts = horizon_days
        else:
            log = on_clock(read_log(reading, own, keys.time.timezone, scenario.charging.to_soc, key), scenario.clock)
            station = _stations_of(reading, key, log.stations, stations)[log.station]
            counts = np.ones(len(station))
            kwh = log.energy_kwh
            lasts = max(math.ceil(np.ptp(log.arrive_min) / DAY_MIN - 0.02), 1)
            logs.append(replace(log, stations=tuple(stations), station=station).only(station >= 0))
        known = (station >= 0) & ~np.isnan(counts)
        sessions += np.bincount(station[known], counts[known], len(stations))
        days[np.unique(station[known])] += lasts
        weighed += np.array([kwh, counts])[:, known & ~np.isnan(kwh)].sum(axis=1)
    if not sessions.any():
        raise reading.error(("measured",), "no session was measured at any station.")
    reading.note(
        ("measured",),
        f"{counted(round(sessions.sum()), 'session')} at {np.count_nonzero(days):,} of {len(days):,} stations.",
    )
    energy_kwh = weighed[0] / weighed[1] if weighed.all() else math.nan
    return Measured(tuple(names), sessions, days, horizon_days, energy_kwh, _joined(logs))


def _totals(table: Table) -> tuple[list[str], Floats, Floats]:
    """An empty cell is no measurement."""
    limits.within(len(table.rows), limits.ROWS_BY_SITE, "rows of totals", table.sheet.name, "Keep fewer, with `where`.")
    refuse_repeats(table, sites := table.names("station"))
    table.name_unused()
    return sites, table.amounts("sessions", required=False), table.quantity("energy_kwh", KWH, "kWh", required=False)


def _stations_of(reading: Reading, key: Key, sites: Sequence[str], stations: list[str]) -> Ints:
    """Each site's position among the stations, or -1."""
    if len(sites) == 1 == len(stations):
        return np.zeros(1, dtype=np.int64)
    position = {name: number for number, name in enumerate(stations)}
    found = np.array([position.get(site, position.get(reading.merged_into.get(site, ""), -1)) for site in sites])
    for name in stations if len(stations) <= 100 else ():  # A short name may stand for a long one, as under `visits`.
        others = [site if number < 0 else "" for site, number in zip(sites, found, strict=True)]
        if position[name] not in found and (meant := site_meant(reading, name, others)) is not None:
            found[meant] = position[name]
    if absent := [shown(site) for site, number in zip(sites, found, strict=True) if number < 0]:
        if len(absent) == len(sites):
            raise reading.error(key, f"it names {listed(absent, 3)}, but the stations are {listed(stations, 3)}.")
        reading.warn(key, f"left out {counted(len(absent), 'site')} that the stations lack: {listed(absent, 3)}.")
    return found


def _horizon_days(scenario: Scenario) -> float:
    """A horizon over the busy hours holds more than its share of a day's traffic."""
    clock = scenario.clock
    if not scenario.traffic or not (mean := float(mean_day(profile := scenario.traffic.demand.profile, clock).mean())):
        return clock.days
    return float(profile.mean(clock) @ clock.hours_within_horizon) / (24 * mean)


def _joined(logs: list[VisitLog]) -> VisitLog | None:
    if not logs:
        return None
    columns = {name: np.concatenate([vars(log)[name] for log in logs]) for name in vars(logs[0]) if name != "stations"}
    return VisitLog(logs[0].stations, **columns).only(np.argsort(columns["arrive_min"], kind="stable"))
