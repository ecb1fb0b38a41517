"""Tables of single trips: when each departs, how many cars it stands for, and their type."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import Clock
from roadwatt.models.errors import InputError, suggestion
from roadwatt.scenarios.formats.series.moments import day_comes_first, elapsed_s, event_stamps, instants, time_of_day
from roadwatt.scenarios.formats.series.stamps import DAY_S, Stamp, parse_number_stamp, parse_stamp
from roadwatt.scenarios.formats.series.time_zones import zone_in_header
from roadwatt.scenarios.formats.tables.numbers import Cell, is_number
from roadwatt.scenarios.formats.tables.table import Table
from roadwatt.scenarios.formats.text import listed, shown
from roadwatt.scenarios.formats.units import MINUTES, words_of
from roadwatt.scenarios.schema import limits

TRIP_HEADERS = {
    "depart_min": "depart departure departs departuretime departtime deptime starttime startedat time minute hour "
    "datetime timestamp departuredatetime",
    "date": "departuredate departdate startdate date",
    "count": "count cars vehicles trips volume quantity numberofcars numberofvehicles numberoftrips n",
    "vehicle": "vehicle vehicletype vtype cartype vehicleclass car",
}
BY_SHARE = -1
_UNIX_FROM = 3e8
"""No departure is this many minutes or seconds from the start, but Unix times since 1980 are above it."""
_MOST_TYPES_BY_NUMBER = 20


def departures_min(table: Table, clock: Clock) -> tuple[Floats, str]:
    """Minutes from the start, and how the column was read."""
    column = table.roles["depart_min"]
    cells = table.cells(column)
    header = table.header[column]
    first = next((cell for cell in cells if cell != ""), 0)
    counts_time = is_number(first) and "hhmm" not in words_of(header).replace(" ", "")
    if _are_dates(table, clock) if counts_time else parse_stamp(first):
        return _dated(table, event_stamps(cells), clock), "a date and time"
    dates = table.cells(table.roles["date"]) if "date" in table.roles else None
    if not counts_time:
        if dates:
            return _dated(table, event_stamps(dates, cells), clock), "the time on that date"
        return _by_the_clock(table, cells, clock), f"the time in {clock.timezone}, when it first comes after the start"
    minutes = table.quantity("depart_min", MINUTES, "min")
    if words_of(header) == "minute" and "hour" in map(words_of, table.header) and minutes.max(initial=0) < 60:
        raise InputError(f"{table.sheet.name}: the hour and the minute are apart. Join them in one column, as 08:30.")
    unit = table.unit("depart_min", MINUTES)
    if unit is None and 0 < minutes.max(initial=0) < 1:
        table.sheet.remarks.warnings.append(
            f"{table.sheet.name}: all trips depart in the first minute. If {header!r} holds a spreadsheet's fractions "
            "of a day, add (days) to the header."
        )
    if dates:
        return _dated(table, event_stamps(dates), clock) + minutes, f"{unit or 'min'} from the beginning of that date"
    return minutes, f"{unit or 'min'} from the start"


def cars_in_rows(table: Table) -> Ints:
    if "count" not in table.roles:
        return np.ones(len(table.rows), dtype=np.int64)
    counts = table.amounts("count", whole=True)
    limits.within(counts.sum(), limits.PAIRS, "listed trips", table.sheet.name, "Give them as flows.")
    return counts.astype(np.int64)


def vehicle_types(table: Table, types: Sequence[str]) -> Ints | None:
    """Each row's position in `types`, or `BY_SHARE` for an empty cell. None if the table does not give types."""
    if "vehicle" not in table.roles:
        return None
    names = table.texts(table.roles["vehicle"])
    position: Mapping[str, int] = {name.casefold(): at for at, name in enumerate(types)} | {"": BY_SHARE}
    position = {**position, **{name: at for at, name in enumerate(types)}}
    found = [position.get(name, position.get(name.casefold())) for name in names]
    unknown = {name: row for row, name in reversed(list(enumerate(names))) if found[row] is None}
    if len(unknown) > _MOST_TYPES_BY_NUMBER and len(unknown) == len(set(names)):
        header = table.header[table.roles["vehicle"]]
        table.sheet.remarks.warnings.append(
            f"{table.sheet.name}: {header!r} seems to name single cars, not types under `vehicles`, and is not used."
        )
        return None
    table.refuse(
        sorted(unknown.values()),
        lambda row: (
            f"{shown(names[row])} is not the name of a type under `vehicles`.{suggestion(names[row][:100], types)} "
            f"Those are: {listed(types)}."
        ),
    )
    return np.array(found, dtype=np.int64)


def _are_dates(table: Table, clock: Clock) -> bool:
    """Whether numbers are Unix times or a spreadsheet's count of days: as minutes, all would be past the horizon."""
    numbers = table.amounts("depart_min")
    least = float(numbers.min()) if len(numbers) else 0.0
    past_the_horizon = table.unit("depart_min", MINUTES) is None and least >= clock.horizon_min
    return least >= _UNIX_FROM or (past_the_horizon and parse_number_stamp(least) is not None)


def _by_the_clock(table: Table, cells: list[Cell], clock: Clock) -> Floats:
    """A time past 24:00 is on a later day, as in timetables."""
    start = clock.local(0)
    midnight = datetime(start.year, start.month, start.day, tzinfo=ZoneInfo(clock.timezone))
    minutes = {}
    for cell in dict.fromkeys(cells):
        text = f"{cell:0>4}" if isinstance(cell, str) and cell.isdigit() else cell
        time = time_of_day(text)
        seconds = time.seconds if time else elapsed_s(str(cell))
        if seconds is not None and not (time and time.zone not in ("", "h")):
            moment = midnight + timedelta(seconds=seconds)
            if moment < start and seconds < DAY_S:
                moment += timedelta(days=1)
            if time and time.offset_min is not None:
                moment += (moment.utcoffset() or timedelta()) - timedelta(minutes=time.offset_min)
            minutes[cell] = (moment.timestamp() - start.timestamp()) / 60
    table.refuse(
        [row for row, cell in enumerate(cells) if cell not in minutes],
        lambda row: (
            f"the departure must be minutes from the start, a time such as 08:30, or a date with a time, "
            f"alike in all rows, not {shown(cells[row])}."
        ),
    )
    return np.array([minutes[cell] for cell in cells], dtype=np.float64)


def _dated(table: Table, stamps: list[Stamp | None], clock: Clock) -> Floats:
    """Where the dates can be read either way, the horizon may tell."""
    column = table.roles["depart_min"]
    zone = zone_in_header(table.header[column], table.sheet.name) or ZoneInfo(clock.timezone)
    order = day_comes_first(stamps)
    readings = [
        (instants(stamps, zone, day_first) - clock.start.timestamp()) / 60
        for day_first in ((False, True) if order is None else (order,))
    ]
    if order is None:
        readings = [minutes for minutes in readings if ((minutes >= 0) & (minutes < clock.horizon_min)).any()]
        if len(readings) != 1:
            raise InputError(
                f"{table.place(0)}: the dates may have the day or the month first, and neither they nor `time.start` "
                "show which. Write them year first, as in 2024-06-03 08:30."
            )
        table.sheet.remarks.notes.append(f"{table.sheet.name}: day and month are in the order that fits the horizon.")
    written = [table.texts(table.roles[role]) for role in ("date", "depart_min") if role in table.roles]
    table.refuse(
        np.flatnonzero(np.isnan(readings[0])).tolist(),
        lambda row: (
            f"{shown(' '.join(texts[row] for texts in written))} is not a date and time. Write 2024-06-03 08:30."
        ),
    )
    return readings[0]
