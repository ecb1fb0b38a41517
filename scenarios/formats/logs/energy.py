"""The energy of a log's sessions: from its own column, from the meter, or from both held against each other."""

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.tables.table import Table
from roadwatt.scenarios.formats.text import counted
from roadwatt.scenarios.formats.units import KWH, Units, unit_named

_IN_WATTS_FROM = 1000
"""A median above this, in a column that names no unit, is in Wh or W."""
_MOST_USUAL_KWH = 300
_SURELY_RISING = 12
"""So many sessions hardly come in the order of their energies by chance."""


def session_kwh(table: Table, site: Ints, arrive_s: Floats) -> Floats | None:
    """None if the log has neither energies nor a meter."""
    stated = measure(table, "energy_kwh", KWH, "kWh", "Wh")
    if "meter_stop" not in table.roles:
        steps = _steps(stated, site, arrive_s)
        if (steps > 0).sum() >= _SURELY_RISING and not (steps < 0).any():
            _warn(table, "energy_kwh", "never falls. If it is a meter's reading, name it as `meter_stop` in `columns`")
        return stated if "energy_kwh" in table.roles else None
    readings = _numbers(table, "meter_stop", "kWh")
    if "meter_start" not in table.roles:
        return _from_readings(table, readings, _steps(readings, site, arrive_s))
    metered = readings - _numbers(table, "meter_start", "kWh")
    factor = _factor(table, "meter_stop", metered, KWH, "kWh", "Wh")
    return (
        _checked(table, stated, metered * factor, readings * factor)
        if "energy_kwh" in table.roles
        else metered * factor
    )


def measure(table: Table, role: str, units: Units, usual: str, small: str) -> Floats:
    values = _numbers(table, role, usual)
    return values * _factor(table, role, values, units, usual, small) if role in table.roles else values


def first_line(table: Table, rows: Bools) -> str:
    """Where the first of these rows stands in the file."""
    return table.place(int(rows.argmax())).rpartition(", ")[2]


def _numbers(table: Table, role: str, usual: str) -> Floats:
    """A cell may repeat its column's unit."""
    named = unit_named(table.header[table.roles[role]]) if role in table.roles else None
    return table.readable_numbers(role, named or usual)


def _factor(table: Table, role: str, values: Floats, units: Units, usual: str, small: str) -> float:
    positive = values[values > 0]
    if table.unit(role, units) is None and len(positive) and (median := np.median(positive)) > _IN_WATTS_FROM:
        _warn(
            table,
            role,
            f"names no unit, and is taken as {small}, since its median of {median:,.0f} is too much for {usual}",
        )
        return units[small]
    return table.factor(role, units, usual)


def _checked(table: Table, stated: Floats, metered: Floats, readings: Floats) -> Floats:
    """No more flows than the meter counts. But it may seem to count more, when its first reading was lost."""
    agree = np.isclose(stated, metered, rtol=0.05, atol=1)
    differ = (metered > 0) & (stated > 0) & ~agree
    is_reading = differ & np.isclose(stated, readings)
    is_trusted = agree.sum() >= (differ & ~is_reading).sum()
    mended = is_reading | (is_trusted & (metered > 0) & ~agree & ~((stated > 0) & (stated < metered)))
    for rows, taken in ((mended, "the meter's is taken"), (differ & ~mended, "it is kept")):
        if rows.any():
            where = f"{counted(rows.sum(), 'row')} (first: {first_line(table, rows)})"
            _warn(table, "energy_kwh", f"disagrees with the meter's readings in {where}; {taken}")
    return np.where(mended, metered, stated)


def _from_readings(table: Table, readings: Floats, steps: Floats) -> Floats:
    """From one reading a session. Some chargers begin each session at 0."""
    if (steps > 0).any() and (steps < 0).sum() <= 0.1 * (steps > 0).sum():
        _warn(table, "meter_stop", "rises, so each energy is the step from the session before, and the first has none")
        return steps * _factor(table, "meter_stop", steps, KWH, "kWh", "Wh")
    energy_kwh = readings * _factor(table, "meter_stop", readings, KWH, "kWh", "Wh")
    if 2 * (energy_kwh > _MOST_USUAL_KWH).sum() > len(energy_kwh):
        raise InputError(
            f"{table.sheet.name}: {table.header[table.roles['meter_stop']]!r} holds the readings of several meters, or "
            "too few of one. Keep one charger with `where`, or name `meter_start` or `energy_kwh` in `columns`."
        )
    _warn(table, "meter_stop", "does not keep rising, so it is taken as each session's own energy")
    return energy_kwh


def _steps(values: Floats, site: Ints, arrive_s: Floats) -> Floats:
    """Each value less that of the site's session before. NaN if either is missing."""
    order = np.lexsort((values, arrive_s, site))
    follows = (np.diff(site[order]) == 0) & ~np.isnan(arrive_s[order[1:]])
    steps = np.full(len(values), np.nan)
    steps[order[1:]] = np.where(follows, np.diff(values[order]), np.nan)
    return steps


def _warn(table: Table, role: str, words: str) -> None:
    table.sheet.remarks.warnings.append(f"{table.sheet.name}: {table.header[table.roles[role]]!r} {words}.")
