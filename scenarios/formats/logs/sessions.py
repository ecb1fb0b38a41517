"""Reads the sessions of a log, and sets aside the rows that make no sense."""

from dataclasses import dataclass, fields, replace
from datetime import tzinfo
from functools import cache
from typing import Any

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.logs.times import EARLIEST_S, session_times
from roadwatt.scenarios.formats.series.stamps import DAY_S
from roadwatt.scenarios.formats.tables.table import Table
from roadwatt.scenarios.formats.text import counted, one_line
from roadwatt.scenarios.formats.units import KW, KWH, Units, unit_named

MOST_SESSIONS = 2_000_000
MOST_KWH = 2000
MOST_KW = 4000
"""Above the largest truck battery, and above the Megawatt Charging System's 3,750 kW."""
_IN_WATTS_FROM = 1000
"""A median above this, in a column that names no unit, is in Wh or W."""
_STRAY_AFTER_S = 365 * DAY_S
_STRAY_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class SessionLog:
    """In order of arrival. NaN stands for what the log does not say."""

    name: str
    dated: bool
    """Whether times are seconds since 1970 UTC. Otherwise they count from the scenario's start."""
    sites: tuple[str, ...]
    """As the log names them; one empty name if it does not."""
    site: Ints
    arrive_s: Floats
    leave_s: Floats
    energy_kwh: Floats
    soc_arrival: Floats
    soc_departure: Floats
    battery_kwh: Floats
    max_kw: Floats

    def only(self, rows: Ints | Bools) -> "SessionLog":
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        kept: dict[str, Any] = {name: value[rows] for name, value in columns.items() if isinstance(value, np.ndarray)}
        return replace(self, **kept)


def read_sessions(table: Table, zone: tzinfo, date_order: str | None, swapped: bool, to_soc: float) -> SessionLog:
    """`swapped` changes day and month back wherever the day is 12 or less.

    `to_soc` ends a charge of which the log gives the battery and the first state of charge, but no energy.
    """
    dated, arrive_s, leave_s = session_times(table, zone, date_order, swapped)
    soc_arrival, soc_departure = _socs(table)
    battery_kwh = _measure(table, "battery_kwh", KWH, "kWh", "Wh")
    if "energy_kwh" in table.roles:
        energy_kwh = _measure(table, "energy_kwh", KWH, "kWh", "Wh")
    elif {"meter_start", "meter_stop"} <= table.roles.keys():
        metered = table.readable_numbers("meter_stop") - table.readable_numbers("meter_start")
        energy_kwh = metered * _factor(table, "meter_stop", metered, KWH, "kWh", "Wh")
    else:
        energy_kwh = (np.where(np.isnan(soc_departure), to_soc, soc_departure) - soc_arrival) * battery_kwh
    names = table.texts(table.roles["station"]) if "station" in table.roles else [""] * len(table.rows)
    names = list(map(cache(one_line), names))
    sites = {name: number for number, name in enumerate(sorted(set(names)))}
    site = np.array([sites[name] for name in names], dtype=np.int64)
    max_kw = _measure(table, "max_kw", KW, "kW", "W")
    values = (arrive_s, leave_s, energy_kwh, soc_arrival, soc_departure, battery_kwh, max_kw)
    log = SessionLog(table.sheet.name, dated, tuple(sites), site, *values)
    sound = _sound_rows(table, log)
    log = _without_senseless_values(table.only(np.flatnonzero(sound).tolist()), log.only(sound))
    # The order of the file's rows must not decide between two cars that come in the same minute.
    return log.only(np.lexsort((log.leave_s, log.energy_kwh, log.site, log.arrive_s)))


def _measure(table: Table, role: str, units: Units, usual: str, small: str) -> Floats:
    values = table.readable_numbers(role, usual)
    return values * _factor(table, role, values, units, usual, small) if role in table.roles else values


def _factor(table: Table, role: str, values: Floats, units: Units, usual: str, small: str) -> float:
    positive = values[values > 0]
    if table.unit(role, units) is None and len(positive) and np.median(positive) > _IN_WATTS_FROM:
        table.sheet.remarks.warnings.append(
            f"{table.sheet.name}: {table.header[table.roles[role]]!r} names no unit, and is taken as {small}, since "
            f"its median of {np.median(positive):,.0f} is too much for {usual}."
        )
        return units[small]
    return table.factor(role, units, usual)


def _socs(table: Table) -> tuple[Floats, Floats]:
    """As fractions. Both columns are in percent if either says so, or if most of their values are above 1."""
    roles = ("soc_arrival", "soc_departure")
    socs = np.array([table.readable_numbers(role, "%") for role in roles])
    says_percent = any(unit_named(table.header[table.roles[role]]) == "%" for role in roles if role in table.roles)
    if says_percent or 2 * (socs > 1).sum() > (socs > 0).sum():
        socs = socs / 100
    return socs[0], socs[1]


def _sound_rows(table: Table, log: SessionLog) -> Bools:
    """Each row that is left out is counted once, under the first reason that fits it."""
    reasons = {
        "with no readable arrival": np.isnan(log.arrive_s),
        "with no energy": np.isnan(log.energy_kwh),
        "with an energy of 0 or less": log.energy_kwh <= 0,
        f"with over {MOST_KWH:,} kWh": log.energy_kwh > MOST_KWH,
        "dated far from all the others": _strays(log.arrive_s) & log.dated,
        "repeating an earlier session": _repeats(table, log) & ("session" in table.roles),
    }
    sound = np.ones(len(table.rows), dtype=bool)
    said = []
    for why, rows in reasons.items():
        if (first := np.flatnonzero(rows & sound)).size:
            said.append(f"{len(first):,} {why} (first: {_line(table, rows & sound)})")
        sound &= ~rows
    if not sound.any():
        raise InputError(f"{log.name}: no row is a session. There are {'; '.join(said)}.")
    if said:
        table.sheet.remarks.warnings.append(
            f"{log.name}: left out {(~sound).sum():,} of {counted(len(sound), 'row')}: {'; '.join(said)}."
        )
    return sound


def _strays(arrive_s: Floats) -> Bools:
    """Clocks that were reset, and a few rows that a year without sessions parts from the rest."""
    stray = arrive_s < EARLIEST_S
    times = np.sort(arrive_s[arrive_s >= EARLIEST_S])
    for gap in np.flatnonzero(np.diff(times) > _STRAY_AFTER_S).tolist():
        if gap + 1 <= _STRAY_SHARE * len(times):
            stray |= arrive_s <= times[gap]
        elif len(times) - gap - 1 <= _STRAY_SHARE * len(times):
            stray |= arrive_s > times[gap]
    return stray


def _repeats(table: Table, log: SessionLog) -> Bools:
    """Rows with the site, arrival and energy of an earlier one, and its number if sessions have numbers."""
    numbers = table.texts(table.roles["session"]) if "session" in table.roles else [""] * len(table.rows)
    sessions = zip(numbers, log.site.tolist(), log.arrive_s.tolist(), log.energy_kwh.tolist(), strict=True)
    first: dict[tuple[str, int, float, float], int] = {}
    return np.array([first.setdefault(session, row) != row for row, session in enumerate(sessions)], dtype=bool)


def _without_senseless_values(table: Table, log: SessionLog) -> SessionLog:
    """A session with an arrival and an energy is kept, even if something else about it cannot be true."""
    stay_h = (log.leave_s - log.arrive_s + 60) / 3600  # Times are often cut to the minute.
    socs = np.array([log.soc_arrival, log.soc_departure])
    wrong = {
        "an end that leaves no time for the charge": (["leave_s"], log.energy_kwh > MOST_KW * stay_h),
        "states of charge that do not rise, or lie outside 0 to 100%": (
            ["soc_arrival", "soc_departure"],
            ((socs < 0) | (socs > 1)).any(axis=0) | (socs[1] <= np.nan_to_num(socs[0])) | (socs[0] >= 1),
        ),
        "a battery that is too small for the energy, or absurdly large": (
            ["battery_kwh"],
            (log.battery_kwh < 0.8 * log.energy_kwh) | (log.battery_kwh > MOST_KWH),
        ),
        f"a peak power outside 1 to {MOST_KW:,} kW": (["max_kw"], (log.max_kw < 1) | (log.max_kw > MOST_KW)),
    }
    said = [f"{rows.sum():,} with {why}" for why, (_, rows) in wrong.items() if rows.any()]
    remarks = table.sheet.remarks
    if said:
        remarks.notes.append(f"{log.name}: kept these sessions without the value in question: {'; '.join(said)}.")
    if (alike := _repeats(replace(table, roles={}), log)).any():
        remarks.warnings.append(
            f"{log.name}: kept {counted(alike.sum(), 'session')} with the site, arrival and energy of another, as at "
            f"{_line(table, alike)}. If those are repeats, remove them."
        )
    cleared: dict[str, Any] = {
        name: np.where(rows, np.nan, getattr(log, name)) for names, rows in wrong.values() for name in names
    }
    return replace(log, **cleared)


def _line(table: Table, rows: Bools) -> str:
    """Where the first of these rows stands in the file."""
    return table.place(int(rows.argmax())).rpartition(", ")[2]
