"""From a file's stamps to steps in real time: day-month order, time zones, daylight saving, repeats and gaps."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.series.series_table import StampColumn
from roadwatt.scenarios.formats.series.stamps import DAY_S, Date, Stamp
from roadwatt.scenarios.formats.tables.table import Table
from roadwatt.scenarios.formats.text import counted, shown

_EPOCH = datetime(1970, 1, 1)
_COMMON_YEAR = 2001
_LEAP_YEAR = 2000
_REGULAR = 0.6
"""The share of equal steps from which a longer one is a gap, and not simply a value that holds longer."""


@dataclass(frozen=True, eq=False)
class Steps:
    """In order of time, in seconds since 1970 UTC; for a typical year, on the wall clock of some year."""

    starts: Floats
    ends: Floats
    values: Floats
    typical: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    header: str = ""
    """Of the values' column."""


@dataclass(frozen=True, eq=False)
class StampReader:
    """A file's rows, ready to be placed in time."""

    table: Table
    column: StampColumn
    values: Floats
    zone: tzinfo
    ending: bool

    def steps(self, date_order: str | None) -> Steps:
        dates = {stamp.date for stamp in self.column.stamps if stamp.date.either_way}
        if date_order or all(day.month == day.day for day in dates):
            return self._in_order(date_order == "day-first")
        if (day_first := any(day.month > 12 for day in dates)) or any(day.day > 12 for day in dates):
            return self._noted(self._in_order(day_first), day_first)
        return self._either_order()

    def _either_order(self) -> Steps:
        """No number is past 12, so only a clock change or an unbroken run of days can tell."""
        readings = {}
        errors = []
        for day_first in (False, True):
            try:
                readings[day_first] = self._in_order(day_first)
            except InputError as error:
                errors.append(error)
        if not readings:
            raise errors[0]
        if len(readings) == 2:
            readings = {order: steps for order, steps in readings.items() if _unbroken(steps)}
        if len(readings) == 1:
            day_first, steps = readings.popitem()
            return self._noted(steps, day_first)
        row = next(row for row, stamp in enumerate(self.column.stamps) if stamp.date.month != stamp.date.day)
        raise InputError(
            f"{self.table.place(row)}: {self._written(row)} may have the day or the month first, and no other date "
            "shows which. Give `date_order: day-first` or `date_order: month-first`."
        )

    def _noted(self, steps: Steps, day_first: bool) -> Steps:
        return replace(steps, notes=(f"the {'day' if day_first else 'month'} comes first in dates", *steps.notes))

    def _in_order(self, day_first: bool) -> Steps:
        stamps = self.column.stamps
        days = [date_parts(stamp.date, day_first) for stamp in stamps]
        typical = _is_typical(days)
        year = (_LEAP_YEAR if any(day[1:] == (2, 29) for day in days) else _COMMON_YEAR) if typical else 0
        midnight = np.array([midnight_s(year or day[0], *day[1:]) for day in days])
        self.table.refuse(
            np.flatnonzero(np.isnan(midnight)).tolist(),
            lambda row: f"{self._written(row)} is not a date{', read day first' if day_first else ''}.",
        )
        wall = midnight + [_seconds(stamp) for stamp in stamps]
        ends = [stamp.end for stamp in stamps if stamp.end]
        if len(ends) == len(stamps) and not typical:
            lengths = np.array([midnight_s(*date_parts(end.date, day_first)) + _seconds(end) for end in ends]) - wall
        else:
            lengths = np.full(len(stamps), self.column.counted_s or np.nan)
        if typical:
            return replace(self._merged(wall, np.arange(len(wall)), lengths, self.ending), typical=True)

        def on_the_clock() -> Steps:
            return self._localised(wall, lengths, self.ending)

        def counted_from_midnight() -> Steps:
            return self._merged(wall - utc_offsets(midnight, self.zone)[0], np.arange(len(wall)), lengths, False)

        def ending_by_the_old_clock() -> Steps:  # "Hour ending 02:00" on the night when 02:00 never comes.
            step = _usual(np.diff(np.unique(wall)))
            return self._localised(wall - step, np.full(len(wall), step), False)

        if self.column.counted_s:
            return counted_from_midnight() if self.column.elapsed else _first_of(on_the_clock, counted_from_midnight)
        return _first_of(on_the_clock, ending_by_the_old_clock) if self.ending else on_the_clock()

    def _localised(self, wall: Floats, lengths: Floats, ending: bool) -> Steps:
        stated = np.array([stamp.time and stamp.time.offset_min for stamp in self.column.stamps], dtype=np.float64) * 60
        local = np.isnan(stated)
        first, second = utc_offsets(wall, self.zone) if local.any() else (stated, stated)
        skipped = local & (first < second)
        self.table.refuse(
            np.flatnonzero(skipped & ~np.isnan(self.values)).tolist(),
            lambda row: (
                f"{self._written(row)} has a value, but the clocks of {self.zone} skip that time. If the file keeps "
                "to UTC or standard time, say so, as in `timezone: UTC` or `timezone: UTC+01:00`."
            ),
        )
        twice = local & (first > second)
        later = self._second_pass(wall, twice)
        instants = wall - np.where(local, np.where(later, second, first), stated)
        steps = self._merged(instants, np.flatnonzero(~skipped), lengths, ending)
        if skipped.any():
            steps = replace(
                steps, notes=(*steps.notes, f"skipped {counted(skipped.sum(), 'empty row')} at a clock change")
            )
        turns = np.sign(np.diff(wall[~twice]))
        if later.any() and min((turns > 0).sum(), (turns < 0).sum()) > 0.1 * len(turns):
            doubt = "the rows are out of order, so the two passes of the hour that the clocks repeat may be swapped"
            steps = replace(steps, warnings=(doubt,))
        return steps

    def _second_pass(self, wall: Floats, twice: Bools) -> Bools:
        """Of the rows in the hour that the clocks repeat, those of its second pass: they come later in the file."""
        turns = np.diff(wall)
        backwards = (turns < 0).sum() > (turns > 0).sum()
        rows_at = defaultdict(list)
        later = np.zeros(len(wall), dtype=bool)
        latest = -np.inf
        for row in np.flatnonzero(twice).tolist()[:: -1 if backwards else 1]:
            rows_at[wall[row]].append(row)
            # A time that is there once is of the second pass if the clock has gone back to it.
            later[row] = 0 < latest - wall[row] < DAY_S
            latest = latest if later[row] else wall[row]
        for first, *others in rows_at.values():
            if others:
                later[[first, *others]] = False
            later[[row for row in others if self.values[row] != self.values[first]] or others] = True
        return later

    def _merged(self, instants: Floats, rows: Ints, lengths: Floats, ending: bool) -> Steps:
        """Sorted, with one row for each instant, and each row's step."""
        notes = ["sorted the rows by time"] if (np.diff(instants[rows]) < 0).any() else []
        rows = rows[np.lexsort((np.isnan(self.values[rows]), instants[rows]))]
        again = np.append(False, np.diff(instants[rows]) == 0)[: len(rows)]
        values = self.values[rows]
        if (clash := np.flatnonzero(again & (values != np.roll(values, 1)) & ~np.isnan(values))).size:
            raise self._clash(rows[clash[0] - 1], rows[clash[0]], len(clash))
        notes += [f"skipped {counted(again.sum(), 'repeated row')}"] if again.any() else []
        rows = rows[~again]
        instants = instants[rows]
        values = self.values[rows]
        lengths = lengths[rows]
        if len(rows) < 2 and not (lengths > 0).any():
            raise InputError(
                f"{self.table.sheet.name}: a series needs two time stamps or more. For one value, give it."
            )
        if len(rows) > 1:
            found = _lengths(-instants[::-1])[::-1] if ending else _lengths(instants)
            room = np.append(np.diff(instants), np.inf)
            lengths = np.where(lengths > 0, np.minimum(lengths, room), found)
        starts = instants - lengths if ending else instants
        known = ~np.isnan(values)
        notes += [f"skipped {counted((~known).sum(), 'row')} without a value"] if not known.all() else []
        return Steps(starts[known], (starts + lengths)[known], values[known], notes=tuple(notes))

    def _clash(self, row: int, other: int, count: int) -> InputError:
        table = self.table
        both = table.only([row, other])
        differing = [
            f"{{{table.header[column]}: {both.texts(column)[0]}}}"
            for column in range(len(table.header))
            if len(set(both.texts(column))) > 1 and len(set(table.texts(column))) <= count + 1 < 1.01 * len(table.rows)
        ]
        if differing and 4 * count > len(table.rows):
            advice = f"If the file holds several series, choose one, as in `where: {differing[0]}`."
        else:
            advice = "If the clocks went back then, give the file's `timezone`; otherwise remove one of the rows."
        return InputError(
            f"{table.place(other)}: {self._written(other)} has the value {self.values[other]:g}, but "
            f"{self.values[row]:g} in {table.place(row)}. {advice}"
        )

    def _written(self, row: int) -> str:
        one = self.table.only([row])
        return shown(" ".join(one.texts(column)[0] for column in sorted(set(self.column.columns))[:5]))


def wall_clock(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=seconds)


def in_years(steps: Steps, years: range, zone: tzinfo) -> Steps:
    """A typical year laid over real ones, in standard time. 29 February repeats the 28th if it has no values."""
    day = np.floor(steps.starts / DAY_S) * DAY_S
    days, which = np.unique(day, return_inverse=True)
    dates = [wall_clock(midnight) for midnight in days.tolist()]
    parts = []
    for year in years:
        noon = datetime(year, 1, 15, 12, tzinfo=zone), datetime(year, 7, 15, 12, tzinfo=zone)
        standard_s = min((moment.utcoffset() or timedelta()).total_seconds() for moment in noon)
        shift = (np.array([midnight_s(year, each.month, each.day) for each in dates]) - days - standard_s)[which]
        parts.append(np.column_stack([steps.starts + shift, steps.ends + shift, steps.values])[~np.isnan(shift)])
        if not np.isnan(midnight_s(year, 2, 29)) and not any((each.month, each.day) == (2, 29) for each in dates):
            eve = (parts[-1][:, 0] + standard_s) // DAY_S * DAY_S == midnight_s(year, 2, 28)
            parts.append(parts[-1][eve] + [DAY_S, DAY_S, 0])
    rows = np.vstack(parts)
    starts, ends, values = rows[np.argsort(rows[:, 0])].T
    return replace(steps, starts=starts, ends=ends, values=values)


def _first_of(usual: Callable[[], Steps], other: Callable[[], Steps]) -> Steps:
    try:
        return usual()
    except InputError as error:
        try:
            return other()
        except InputError:
            raise error from None


def date_parts(day: Date, day_first: bool) -> tuple[int, int, int]:
    """Year, month and day."""
    return (day.year, day.day, day.month) if day_first and day.either_way else (day.year, day.month, day.day)


def _seconds(stamp: Stamp) -> float:
    return stamp.time.seconds if stamp.time else 0.0


@lru_cache(maxsize=4096)
def midnight_s(year: int, month: int, day: int) -> float:
    """Seconds since 1970 on the wall clock, or NaN if there is no such date."""
    try:
        return (date(year, month, day) - _EPOCH.date()).total_seconds() if 1800 < year < 2300 else np.nan
    except (ValueError, OverflowError):
        return np.nan


def _is_typical(days: list[tuple[int, int, int]]) -> bool:
    """Without years, or one calendar year whose months were picked from different years."""
    distinct = list(dict.fromkeys(days))
    years = [day[0] for day in distinct]
    in_a_year = [day[1:] for day in distinct]
    return not any(years) or (
        len(distinct) in (365, 366) and len(set(years)) > 2 and in_a_year == sorted(set(in_a_year))
    )


def utc_offsets(wall: Floats, zone: tzinfo) -> tuple[Floats, Floats]:
    """Seconds east of UTC by the clock before and after a change. They differ only for a time skipped or repeated."""
    moments = [wall_clock(seconds) for seconds in wall.tolist()]
    first, second = ([zone.utcoffset(each.replace(fold=fold)) or timedelta() for each in moments] for fold in (0, 1))
    return np.array([each.total_seconds() for each in first]), np.array([each.total_seconds() for each in second])


def _usual(steps: Floats) -> float:
    kinds, counts = np.unique(steps, return_counts=True)
    return float(kinds[counts.argmax()]) if len(kinds) else 0.0


def _lengths(instants: Floats) -> Floats:
    """Until the next stamp; but before a gap in a regular series, one step. The step may change along the way."""
    between = np.diff(instants)
    steady = np.flatnonzero((between[2:] == between[1:-1]) & (between[1:-1] == between[:-2]))
    latest = np.maximum(np.searchsorted(steady, np.arange(len(between)), side="right") - 1, 0)
    step = between[steady[latest]] if len(steady) else np.full(len(between), _usual(between))
    if np.mean(np.abs(between - step) <= 0.1 * step) < _REGULAR:
        return np.append(between, between[-1])
    return np.append(np.where(between > 1.5 * step, step, between), step[-1])


def _unbroken(steps: Steps) -> bool:
    """Whether steps shorter than a day run on without a break. Within one day they do so in either order."""
    between = np.diff(steps.starts)
    return bool(len(between) and between.min() < DAY_S / 2 and between.max() < 2 * DAY_S)
