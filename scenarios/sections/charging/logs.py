"""A log of sessions under `visits`: reading it, and what it supplies to a scenario that says little else."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.traffic.departures import on_ticks
from roadwatt.models.visits.visits import VisitLog
from roadwatt.scenarios.formats.logs.columns import find_log_table
from roadwatt.scenarios.formats.logs.sessions import MOST_SESSIONS, POWER_MARGIN, SessionLog, read_sessions
from roadwatt.scenarios.formats.series.time_zones import zone_in_header, zone_named
from roadwatt.scenarios.formats.tables.selection import column_named, rows_where
from roadwatt.scenarios.formats.text import counted, listed, shown
from roadwatt.scenarios.formats.units import words_of
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.calibration import MeasuredKeys
from roadwatt.scenarios.schema.keys.scenario import ScenarioKeys, TimeKeys
from roadwatt.scenarios.schema.keys.visits import LogKeys
from roadwatt.scenarios.sections.time import build_clock

_KEY = ("visits",)
_ONLY_STATION = "Station"
"""The name for a log that names none."""


def completed_by_log(
    reading: Reading, keys: ScenarioKeys, failed: Collection[str]
) -> tuple[ScenarioKeys, SessionLog | None]:
    """The log under `visits`, if there is one, and the keys with its period and its stations where they have none."""
    if not isinstance(keys.visits, LogKeys) or keys.visits.file is None:
        return keys, None
    log = reading.reuse(read_log, keys.visits, keys.time.timezone, keys.charging.to_soc)
    if log is None:
        return keys, None
    given = reading.document.data
    if "model" not in keys.charging.model_fields_set and "charging" not in failed:
        reading.warn(
            ("charging", "model"),
            f"this is `fixed`, so every session of the log takes {keys.charging.minutes:g} min, whatever its energy. "
            "With `curve` it follows from the energy and the power.",
        )
    if log.dated and "time" not in failed:
        stated = {name for name, value in (given.get("time") or {}).items() if value is not None}
        time = reading.attempt(_period, reading, keys.time, stated, log, given.get("demand") is None)
        keys = keys.model_copy(update={"time": time or keys.time})
    if given.get("stations") is None and given.get("roads") is None and not np.isnan(log.leave_s).all():
        keys = keys.model_copy(update={"stations": _units_in_use(reading, log)})
    return keys, log


def read_log(
    reading: Reading, keys: LogKeys | MeasuredKeys, timezone: str, to_soc: float, place: Key = _KEY
) -> SessionLog:
    sheet = reading.sheet(place, keys, MOST_SESSIONS)
    limits.within(len(sheet.rows) - 1, MOST_SESSIONS, "rows", sheet.name, "Split the log by site or by year.")
    table = rows_where(find_log_table(sheet, keys.columns), keys.where)
    table.name_unused([column_named(table, name) for name in keys.where])
    named = zone_in_header(table.header[table.roles["arrival"]], sheet.name)
    if keys.timezone or not named:
        key = (*place, "timezone") if keys.timezone else ("time", "timezone")
        named = zone_named(keys.timezone or timezone, reading.document.place(key))
    log = read_sessions(table, named, keys.date_order, keys.swap_day_month, to_soc)
    used = ", ".join(
        f"{table.header[column]!r} as {role}" for role, column in sorted(table.roles.items(), key=lambda pair: pair[1])
    )
    times = f"Times without an offset are in {named}" if log.dated else "Times count from the scenario's start"
    reading.remarks.notes.append(f"{log.name}: {counted(len(log.site), 'session')}, with {used}. {times}.")
    return _at_station(reading, log, keys.station) if keys.station else log


def visit_log(
    reading: Reading, keys: LogKeys, log: SessionLog, clock: Clock, stations: Mapping[str, float]
) -> VisitLog:
    """The sessions at `stations`, on the scenario's clock. Each station has the power of its strongest unit."""
    if len(log.sites) == 1 == len(stations) and not keys.station:
        log = replace(log, sites=tuple(stations))
    log = _among(reading, log, stations)
    arrive_min = (log.arrive_s - (clock.start.timestamp() if log.dated else 0)) / 60
    inside = int(((arrive_min >= 0) & (arrive_min < clock.horizon_min)).sum())
    first, last = (f"{clock.local(float(np.clip(arrive_min[end], -3e8, 3e8))):%Y-%m-%d %H:%M}" for end in (0, -1))
    covers = f"The log runs from {first} to {last}, and the scenario from {clock.local(0):%Y-%m-%d %H:%M} to "
    covers += f"{clock.local(clock.horizon_min):%Y-%m-%d %H:%M} {clock.timezone}"
    if keys.scale is not None:
        reading.note(_KEY, f"days are drawn at random from the log's {counted(len(arrive_min), 'session')}. {covers}.")
    elif not inside and reading.clock_is_sound:
        raise reading.error(
            _KEY, f"no session falls into the horizon. {covers}. Leave `time.start` out, or draw days with `scale: 1`."
        )
    else:
        replays = f"{inside:,} of the log's {len(arrive_min):,}" if inside < len(arrive_min) else f"all {inside:,}"
        reading.note(_KEY, f"{replays} sessions are replayed. {covers}.")
        if arrive_min[0] > DAY_MIN or clock.horizon_min - arrive_min[-1] > 2 * DAY_MIN:
            reading.warn(_KEY, "the horizon has days that the log does not reach. No car of the log comes on those.")
    unit_kw = np.array([stations[name] for name in log.sites])[log.site]
    if (beyond := log.exceeds(POWER_MARGIN * unit_kw)).any():
        row = int(beyond.argmax())
        stay_min = (log.leave_s[row] - log.arrive_s[row]) / 60
        reading.warn(
            _KEY,
            f"{counted(beyond.sum(), 'session')} of {log.name} took more energy than the station's units give in the "
            f"logged stay. The first has {log.energy_kwh[row]:,.4g} kWh in {stay_min:.0f} min, at {unit_kw[row]:g} "
            "kW. Check the log's energies and the units' `kw`.",
        )
    if keys.stay == "logged":
        _require_end_times(reading, log)
    return with_logged_stays(on_clock(log, clock)) if keys.stay == "logged" else on_clock(log, clock)


def on_clock(log: SessionLog, clock: Clock) -> VisitLog:
    arrive_min = (log.arrive_s - (clock.start.timestamp() if log.dated else 0)) / 60
    values = (log.energy_kwh, log.soc_arrival, log.soc_departure, log.battery_kwh, log.max_kw)
    stay_min = (log.leave_s - log.arrive_s) / 60
    return VisitLog(log.sites, log.site, arrive_min, *values, stay_min, np.full(len(stay_min), np.nan), log.number)


def with_logged_stays(log: VisitLog) -> VisitLog:
    """Both ends are rounded as the simulation rounds them, so a car that leaves as another comes frees its unit."""
    return replace(log, parked_min=on_ticks(log.arrive_min + log.stay_min) - on_ticks(log.arrive_min))


def _require_end_times(reading: Reading, log: SessionLog) -> None:
    unknown = ~(log.leave_s > log.arrive_s)
    if unknown.all():
        raise reading.error(
            (*_KEY, "stay"),
            f"{log.name} has no end times. Name their column, as in `columns: {{departure: ...}}`, or that of the "
            "stay's length as `stay`.",
        )
    if unknown.any():
        reading.warn(
            (*_KEY, "stay"), f"{log.name} has no usable end for {counted(unknown.sum(), 'session')}: those leave full."
        )


def _at_station(reading: Reading, log: SessionLog, station: str) -> SessionLog:
    """`station` picks one of the log's sites, or else is a new name for all of them."""
    if len(log.sites) > 1 and (meant := site_meant(reading, station, log.sites)) is not None:
        reading.note((*_KEY, "station"), f"kept the sessions at {shown(log.sites[meant])}, of {len(log.sites)} sites.")
        log = log.only(log.site == meant)
        if not len(log.site):
            raise reading.error((*_KEY, "station"), f"{log.name} has no sound session there.")
    elif len(log.sites) > 1:
        reading.warn(
            (*_KEY, "station"),
            f"the sessions of all {len(log.sites):,} sites in {log.name} now come to {station}: "
            f"{listed([shown(site) for site in log.sites])}. To keep some of them, use `where`.",
        )
    return replace(log, sites=(station,), site=np.zeros_like(log.site))


def _among(reading: Reading, log: SessionLog, stations: Collection[str]) -> SessionLog:
    """The log with the scenario's names for its sites, and without the sites that the scenario lacks."""
    if log.sites == ("",):
        raise reading.error(_KEY, f"{log.name} names no station. Give `station`, one of {listed(stations)}.")
    position = {site: number for number, site in enumerate(log.sites)}
    others = [site if site not in stations else "" for site in log.sites]
    names: dict[int, str] = {}
    for name in stations:
        meant = position[name] if name in position else site_meant(reading, name, others) if any(others) else None
        if meant is not None:
            names.setdefault(meant, name)
    kept = np.isin(log.site, list(names))
    absent = listed([shown(log.sites[site]) for site in np.unique(log.site[~kept]).tolist()])
    if not kept.any():
        raise reading.error(
            _KEY,
            f"the sessions are at {absent}, but the stations with units are {listed(stations)}. Use the same names, "
            "or bring all sessions to one with `station`.",
        )
    if not kept.all():
        reading.warn(_KEY, f"left out {counted((~kept).sum(), 'session')} at sites that `stations` lacks: {absent}.")
    used, site = np.unique(log.site[kept], return_inverse=True)
    return replace(log.only(kept), sites=tuple(names[number] for number in used.tolist()), site=site)


def site_meant(reading: Reading, name: str, sites: Collection[str]) -> int | None:
    """The site of that name, or the only one that begins with those words, as `Broxden Park & Ride` for Broxden."""
    wanted = words_of(name)
    words = [words_of(site) for site in sites]
    same = [number for number, site in enumerate(words) if wanted and site == wanted]
    begun = same or [number for number, site in enumerate(words) if site.startswith(f"{wanted} ")]
    if len(begun) > 1:
        alike = listed([shown(site) for number, site in enumerate(sites) if number in begun])
        raise reading.error(_KEY, f"{shown(name)} may be any of the log's {alike}. Give more of the name.")
    return begun[0] if begun else None


def _period(reading: Reading, time: TimeKeys, stated: Collection[str], log: SessionLog, alone: bool) -> TimeKeys:
    """From the midnight before the first session and, if the log is the only traffic, to the end of its last day."""
    if "start" not in stated:
        zone = ZoneInfo(build_clock(reading, time).timezone)
        midnight = datetime.fromtimestamp(log.arrive_s[0], zone).replace(hour=0, minute=0, second=0, microsecond=0)
        # Where the clocks skip midnight, the day begins an hour later.
        time = time.model_copy(update={"start": f"{datetime.fromtimestamp(midnight.timestamp(), zone):%Y-%m-%d %H:%M}"})
    if alone and not {"days", "hours"} & set(stated):
        clock = build_clock(reading, time)
        days = (clock.local((log.arrive_s[-1] - clock.start.timestamp()) / 60).date() - clock.local(0).date()).days + 1
        reached = math.floor((log.arrive_s[-1] - clock.start.timestamp()) / 60 / DAY_MIN) + 1
        time = time.model_copy(update={"days": float(max(days, reached, 1))})
    return time


def _units_in_use(reading: Reading, log: SessionLog) -> dict[str, int]:
    """For each site, the most sessions that the log has under way at once."""
    known = ~np.isnan(log.leave_s)
    steps = np.repeat([1, -1], known.sum())
    site = np.tile(log.site[known], 2)
    times = np.concatenate([log.arrive_s[known], log.leave_s[known]])
    order = np.lexsort((steps, times, site))
    most = np.ones(len(log.sites), dtype=np.int64)
    np.maximum.at(most, site[order], np.cumsum(steps[order]))
    named = [number for number in np.unique(log.site).tolist() if log.sites[number] or len(log.sites) == 1]
    units = {log.sites[number] or _ONLY_STATION: int(most[number]) for number in named}
    reading.warn(
        ("stations",),
        "none are given, so each has as many units of `charging.kw` as the log has in use at once: "
        f"{listed([f'{name} ({count})' for name, count in units.items()])}. State the real ones.",
    )
    return units
