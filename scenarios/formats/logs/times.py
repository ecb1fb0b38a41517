"""When the sessions of a log begin and end."""

from datetime import UTC, datetime, tzinfo

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.series.moments import day_comes_first, elapsed_s, event_stamps, instants
from roadwatt.scenarios.formats.series.stamps import DAY_S, Stamp
from roadwatt.scenarios.formats.tables.numbers import is_number
from roadwatt.scenarios.formats.tables.table import Table
from roadwatt.scenarios.formats.units import MINUTES, unit_named

EARLIEST_S = datetime(2000, 1, 2, tzinfo=UTC).timestamp()
"""A charger that has lost its clock begins again at 1970 or at 2000-01-01."""


def session_times(table: Table, zone: tzinfo, date_order: str | None, swapped: bool) -> tuple[bool, Floats, Floats]:
    """Whether the times are dated, and each row's arrival and departure in seconds, as `SessionLog` holds them."""
    arrivals = _stamps(table, "arrival", "arrival_time")
    if unit_named(table.header[table.roles["arrival"]]) in MINUTES and _are_small(table.readable_numbers("arrival")):
        arrive_s = table.readable_numbers("arrival") * 60 * table.factor("arrival", MINUTES, "min")
        return False, arrive_s, arrive_s + _stay_s(table)
    departures = []
    if table.roles.keys() & {"departure", "departure_time"}:
        departures = _stamps(table, "departure" if "departure" in table.roles else "arrival", "departure_time")
    day_first = date_order == "day-first" if date_order else day_comes_first([*arrivals, *departures])
    if day_first is None:
        row = next(
            row for row, stamp in enumerate(arrivals + departures) if stamp and stamp.date.month != stamp.date.day
        )
        raise InputError(
            f"{table.place(row % len(arrivals))}: the date may have the day or the month first, and no other date "
            "shows which. Give `date_order: day-first` or `date_order: month-first`."
        )
    if any(arrivals) and not any(stamp and stamp.time for stamp in arrivals):
        raise InputError(
            f"{table.sheet.name}: {table.header[table.roles['arrival']]!r} has dates without times of day. If those "
            "have their own column, name it beside `file`, as in `columns: {arrival_time: ...}`."
        )
    if swapped:
        arrivals = _swapped(arrivals)
        departures = _swapped(departures)
    arrive_s = instants(arrivals, zone, day_first)
    if not swapped and _were_swapped(arrivals, arrive_s, instants(_swapped(arrivals), zone, day_first)):
        table.sheet.remarks.warnings.append(
            f"{table.sheet.name}: day and month seem to have changed places wherever the day is 12 or less, as when a "
            "spreadsheet of another country opens a file. Swapped back, those dates fit in among the others. They are "
            "read as written; `swap_day_month: true` mends them."
        )
    if not departures:
        return True, arrive_s, arrive_s + _stay_s(table)
    leave_s = instants(departures, zone, day_first)
    if "departure" not in table.roles:
        leave_s[leave_s < arrive_s] += DAY_S  # Past midnight.
    return True, arrive_s, leave_s


def _swapped(stamps: list[Stamp | None]) -> list[Stamp | None]:
    dates = {stamp.date for stamp in stamps if stamp and max(stamp.date.month, stamp.date.day) <= 12}
    other = {date: date._replace(month=date.day, day=date.month) for date in dates}
    return [Stamp(other[stamp.date], stamp.time) if stamp and stamp.date in other else stamp for stamp in stamps]


def _were_swapped(stamps: list[Stamp | None], written_s: Floats, swapped_s: Floats) -> bool:
    """Whether swapping brings the rows into order, or into the period of the dates that cannot have been swapped."""
    known = written_s >= EARLIEST_S
    sure = known & np.array([stamp is not None and max(stamp.date[1:3]) > 12 for stamp in stamps])
    if min(sure.sum(), (known & ~sure).sum()) < 10:
        return False
    first = written_s[sure].min() - 13 * DAY_S
    last = written_s[sure].max() + 16 * DAY_S
    outside = [((times < first) | (times > last))[known].mean() for times in (written_s, swapped_s)]
    wandering = [np.abs(np.diff(times[known])).sum() for times in (written_s, swapped_s)]
    return bool(outside[0] > 0.05 + 10 * outside[1] or wandering[0] > 3 * wandering[1])


def _are_small(numbers: Floats) -> bool:
    """Too small for Unix times."""
    return bool((numbers < 3e8).any() and not (numbers >= 3e8).any())


def _stamps(table: Table, date_role: str, time_role: str) -> list[Stamp | None]:
    times = table.cells(table.roles[time_role]) if time_role in table.roles else None
    minute_role = time_role.replace("time", "minute")
    if times and (minute_role in table.roles or unit_named(table.header[table.roles[time_role]]) == "h"):
        minutes = table.readable_numbers(minute_role) if minute_role in table.roles else 0
        days = (table.readable_numbers(time_role) * 60 + minutes) / (24 * 60)
        times = [day if day < 1 else cell for day, cell in zip(days.tolist(), times, strict=True)]
    return event_stamps(table.cells(table.roles[date_role]), times)


def _stay_s(table: Table) -> Floats:
    """Bare numbers count only under a header that names their unit."""
    if "stay" not in table.roles:
        return np.full(len(table.rows), np.nan)
    cells = table.cells(table.roles["stay"])
    if not any(map(is_number, cells[:100])):
        return np.array([elapsed_s(str(cell)) for cell in cells], dtype=np.float64)
    unit = unit_named(table.header[table.roles["stay"]])
    return table.readable_numbers("stay") * 60 * MINUTES.get(unit or "", np.nan)
