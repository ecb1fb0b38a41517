"""Reads the sessions of a log, and sets aside the rows that make no sense."""

from dataclasses import dataclass, fields, replace
from datetime import tzinfo
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.logs.energy import first_line, measure, session_kwh
from roadwatt.scenarios.formats.logs.times import EARLIEST_S, session_times
from roadwatt.scenarios.formats.series.stamps import DAY_S
from roadwatt.scenarios.formats.tables.numbers import MISSING
from roadwatt.scenarios.formats.tables.table import Table
from roadwatt.scenarios.formats.text import counted, one_line
from roadwatt.scenarios.formats.units import KW, KWH, unit_named

MOST_SESSIONS = 2_000_000
MOST_KWH = 2000
MOST_KW = 4000
"""Above the largest truck battery, and above the Megawatt Charging System's 3,750 kW."""
POWER_MARGIN = 1.15
"""A unit may give somewhat more than its rating, and a meter may count its losses too."""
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
    number: NDArray[Any]
    """Its own, as text. In a log that has none, its line in the file."""

    def only(self, rows: Ints | Bools) -> "SessionLog":
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        kept: dict[str, Any] = {name: value[rows] for name, value in columns.items() if isinstance(value, np.ndarray)}
        return replace(self, **kept)

    def exceeds(self, kw: Floats | float) -> Bools:
        """The sessions whose energy this power cannot give in their stay."""
        stay_h = (self.leave_s - self.arrive_s + 60) / 3600  # Times are often cut to the minute.
        return np.asarray(self.energy_kwh > kw * stay_h)


def read_sessions(table: Table, zone: tzinfo, date_order: str | None, swapped: bool, to_soc: float) -> SessionLog:
    """`swapped` changes day and month back wherever the day is 12 or less.

    `to_soc` ends a charge of which the log gives the battery and the first state of charge, but no energy.
    """
    dated, arrive_s, leave_s = session_times(table, zone, date_order, swapped)
    soc_arrival, soc_departure = _socs(table)
    battery_kwh = measure(table, "battery_kwh", KWH, "kWh", "Wh")
    names = table.texts(table.roles["station"]) if "station" in table.roles else [""] * len(table.rows)
    names = list(map(cache(one_line), names))
    sites = {name: number for number, name in enumerate(sorted(set(names)))}
    site = np.array([sites[name] for name in names], dtype=np.int64)
    energy_kwh = session_kwh(table, site, arrive_s)
    if energy_kwh is None:
        energy_kwh = (np.where(np.isnan(soc_departure), to_soc, soc_departure) - soc_arrival) * battery_kwh
    max_kw = measure(table, "max_kw", KW, "kW", "W")
    values = (arrive_s, leave_s, energy_kwh, soc_arrival, soc_departure, battery_kwh, max_kw)
    number = np.array(_numbers(table), object) if "session" in table.roles else np.take(table.sheet.lines, table.rows)
    log = SessionLog(table.sheet.name, dated, tuple(sites), site, *values, number)
    sound = _sound_rows(table, log)
    table = table.only(np.flatnonzero(sound).tolist())
    log = _without_senseless_values(table, log.only(sound))
    _doubt_sessions(table, log)
    # The order of the file's rows must not decide between two cars that come in the same minute.
    return log.only(np.lexsort((log.leave_s, log.energy_kwh, log.site, log.arrive_s)))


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
        "repeating an earlier session": _repeats(log, _numbers(table)) & ("session" in table.roles),
    }
    sound = np.ones(len(table.rows), dtype=bool)
    said = []
    for why, rows in reasons.items():
        if (first := np.flatnonzero(rows & sound)).size:
            said.append(f"{len(first):,} {why} (first: {first_line(table, rows & sound)})")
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


def _numbers(table: Table) -> list[str]:
    """Empty where a session has none."""
    texts = table.texts(table.roles["session"]) if "session" in table.roles else [""] * len(table.rows)
    return ["" if text.lower() in MISSING else text for text in texts]


def _repeats(log: SessionLog, numbers: list[str]) -> Bools:
    """One number with one site and arrival is one session. Of its rows, the first to have all the energy counts.

    Without a number, or with one that most sessions share as they do a charger's, the energy must be the same too.
    """
    is_own = _tell_sessions(log, numbers)
    energies = log.energy_kwh.tolist()
    marks = [number if number and is_own else (number, kwh) for number, kwh in zip(numbers, energies, strict=True)]
    sessions = list(zip(marks, log.site.tolist(), log.arrive_s.tolist(), strict=True))
    plausible_kwh = np.where(log.energy_kwh <= MOST_KWH, log.energy_kwh, 0)
    first = {sessions[row]: row for row in np.lexsort((log.leave_s, -plausible_kwh.round(1))).tolist()[::-1]}
    return np.array([first[session] != row for row, session in enumerate(sessions)], dtype=bool)


def _tell_sessions(log: SessionLog, numbers: list[str]) -> bool:
    starts = {start for start in zip(numbers, log.site.tolist(), log.arrive_s.tolist(), strict=True) if start[0]}
    return len({start[:2] for start in starts}) > 0.7 * len(starts)


def _doubt_sessions(table: Table, log: SessionLog) -> None:
    numbers = _numbers(table)
    first: dict[tuple[str, int], int] = {}
    pairs = enumerate(zip(numbers, log.site.tolist(), strict=True))
    reused = np.array([bool(pair[0]) and first.setdefault(pair, row) != row for row, pair in pairs], dtype=bool)
    doubts = {
        "with the site, arrival and energy of another": _repeats(log, [""] * len(numbers)),
        "with the number of another but not its arrival": reused & _tell_sessions(log, numbers),
        "with more energy than the peak power gives in the stay": log.exceeds(POWER_MARGIN * log.max_kw),
    }
    for why, rows in doubts.items():
        if rows.any():
            table.sheet.remarks.warnings.append(
                f"{log.name}: kept {counted(rows.sum(), 'session')} {why}, as at {first_line(table, rows)}. If those "
                "are wrong, remove them."
            )


def _without_senseless_values(table: Table, log: SessionLog) -> SessionLog:
    """A session with an arrival and an energy is kept, even if something else about it cannot be true."""
    socs = np.array([log.soc_arrival, log.soc_departure])
    wrong = {
        "an end that leaves no time for the charge": (["leave_s"], log.exceeds(MOST_KW)),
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
    if said:
        notes = table.sheet.remarks.notes
        notes.append(f"{log.name}: kept these sessions without the value in question: {'; '.join(said)}.")
    cleared: dict[str, Any] = {
        name: np.where(rows, np.nan, getattr(log, name)) for names, rows in wrong.values() for name in names
    }
    return replace(log, **cleared)
