"""Series from files: what the scenario says of a file, what the file says of itself, and what it must cover."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.series.series_table import (
    StampColumn,
    find_plain_table,
    find_series_table,
    read_stamps,
    value_column,
)
from roadwatt.scenarios.formats.series.time_zones import zone_in_header, zone_named
from roadwatt.scenarios.formats.series.timeline import StampReader, Steps, in_years
from roadwatt.scenarios.formats.tables.selection import column_named, rows_where
from roadwatt.scenarios.formats.tables.table import Table
from roadwatt.scenarios.formats.text import counted, listed, shown
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.file_keys import FileSeries
from roadwatt.scenarios.sections.series_units import converted

LONGEST_GAP_MIN = 120
_SAYS_UTC = re.compile(r"time(stamp)?s? (are |is )?in utc|time ?zone\W+utc(?! ?[-+])|radiation database\W+pvgis")
_SAYS_NORD_POOL = re.compile(r"^elspot prices")


def unstamped_values(reading: Reading, key: Key, keys: FileSeries, *, is_power: bool) -> Floats:
    table = rows_where(find_plain_table(reading.sheet(key, keys)), keys.where)
    column = value_column(table, keys.column, [column_named(table, name) for name in keys.where])
    lines = np.array([table.sheet.lines[row] for row in table.rows])
    if len(table.header) == 1:  # An empty line is then a missing value, and would shift all that follow.
        table.refuse((np.flatnonzero(np.diff(lines) > 1) + 1).tolist(), lambda _: "a value is missing above this one.")
    reading.note(
        key, f"{counted(len(lines), 'value')} of {table.header[column]!r} in {table.sheet.name}, from the start."
    )
    values = table.numbers(column, table.header[column], required=True)
    if _is_scaled(keys):
        return values
    return converted(reading, key, table.header[column], values, np.array([(keys.step_min or 60) / 60]), is_power)


def file_steps(reading: Reading, key: Key, keys: FileSeries, clock: Clock) -> Steps:
    """All that a file holds, in real time and in the file's own unit."""
    table = rows_where(find_series_table(reading.sheet(key, keys), keys.column, keys.time_column), keys.where)
    stamps = read_stamps(table, keys.time_column)
    taken = [*stamps.columns, *(column_named(table, name) for name in keys.where)]
    column = value_column(table, keys.column, taken)
    header = table.header[column]
    name = table.sheet.name
    values = table.numbers(column, header)
    if np.isnan(values).all():
        raise InputError(f"{name}: the column {header!r} holds no number.")
    zone, why = _zone(reading, key, keys, table, stamps, clock)
    stamps = _without_doubtful_zones(table, stamps, keys)
    spans = bool(stamps.counted_s or stamps.stamps[0].end)
    ending = not spans and (keys.stamps == "end" if keys.stamps else stamps.ending)
    if stamps.ending and not spans and not ending:
        reading.warn(key, f"`stamps` is start, but the header in {name} says that they end each step.")
    steps = StampReader(table, stamps, values, zone, ending).steps(keys.date_order)
    if not len(steps.values):
        raise InputError(f"{name}: the column {header!r} holds no number.")
    if steps.typical:
        covers = f"a typical year, in the standard time of {zone} ({why})"
    else:
        offsets = all(stamp.time and stamp.time.offset_min is not None for stamp in stamps.stamps)
        covers = f"{_span(steps.starts[0], steps.ends[-1], clock)}; stamps "
        covers += "carry their own offset" if offsets else f"are in {zone} ({why})"
    facts = [
        f"{counted(len(steps.values), 'value')} with mean {steps.values.mean():,.6g}",
        f"a step of {np.median(steps.ends - steps.starts) / 60:g} min, {'ended' if ending else 'begun'} by its stamp",
        covers,
        *steps.notes,
        *([f"times {keys.scale:g}"] if keys.scale != 1 else []),
        *([f"rescaled to a mean of {keys.mean:g}"] if keys.mean is not None else []),
    ]
    reading.note(key, f"{header!r} in {name}: {'; '.join(facts)}.")
    for warning in steps.warnings:
        reading.warn(key, f"{name}: {warning}.")
    others = [name for at, name in enumerate(table.header) if name and at not in (column, *taken)]
    if others and not keys.column:
        reading.note(key, f"did not use {listed([shown(other) for other in others])} in {name}.")
    steps = replace(steps, header=header)
    last_year = clock.local(clock.max_slots * clock.slot_min).year
    return in_years(steps, range(clock.start.year - 1, last_year + 2), zone) if steps.typical else steps


def stamped_steps(
    reading: Reading, key: Key, keys: FileSeries, clock: Clock, *, is_power: bool
) -> tuple[Floats, Floats]:
    """The edges, in minutes from the start, and the values of the steps that the clock can reach."""
    steps = file_steps(reading, key, keys, clock)
    if not _is_scaled(keys):
        step_hours = (steps.ends - steps.starts) / 3600
        steps = replace(steps, values=converted(reading, key, steps.header, steps.values, step_hours, is_power))
    zero = clock.start.timestamp()
    starts = (steps.starts - zero) / 60
    ends = (steps.ends - zero) / 60
    name = getattr(keys.file, "name", keys.file)
    if not len(starts) or starts[0] > 1e-6 or ends[-1] < clock.horizon_min - 1e-6:
        covered = _span(steps.starts[0], steps.ends[-1], clock) if len(starts) else "none of these years"
        raise reading.error(
            key,
            f"{name} covers {covered}, but the scenario runs from {_span(zero, zero + 60 * clock.horizon_min, clock)}. "
            "Change `time.start` or the horizon.",
        )
    gaps = starts[1:] - ends[:-1]
    in_horizon = (starts[1:] > 0) & (ends[:-1] < clock.horizon_min)
    long = gaps > LONGEST_GAP_MIN + 1e-6
    if (fatal := np.flatnonzero(long & in_horizon)).size:
        missing = _span(steps.ends[fatal[0]], steps.starts[fatal[0] + 1], clock)
        raise reading.error(key, f"{name} has no values from {missing}. Only a gap of up to two hours is bridged.")
    if (short := np.flatnonzero(in_horizon & (gaps > 1))).size:
        first = _span(steps.ends[short[0]], steps.starts[short[0] + 1], clock)
        reading.note(key, f"the last value holds over {counted(len(short), 'gap')} in {name}, the first from {first}.")
    # Past the horizon a long gap ends the series, whose last day is then repeated.
    beyond = (long & (starts[1:] > 0)) | (starts[1:] >= clock.edges_min[-1])
    last = int(np.argmax(beyond)) if beyond.any() else len(starts) - 1
    end = max(ends[last], clock.horizon_min) if last == len(starts) - 1 or long[last] else starts[last + 1]
    begin = max(int(np.searchsorted(starts, min(0.0, end - DAY_MIN), side="right")) - 1, 0)
    edges = np.append(starts[begin : last + 1], end)
    edges[0] = min(edges[0], 0.0)
    return edges, steps.values[begin : last + 1]


def _is_scaled(keys: FileSeries) -> bool:
    """Whether the scenario itself says what the file's numbers stand for."""
    return "scale" in keys.model_fields_set or keys.mean is not None


def _zone(
    reading: Reading, key: Key, keys: FileSeries, table: Table, stamps: StampColumn, clock: Clock
) -> tuple[tzinfo, str]:
    """The zone of stamps that have no offset, and how it is known."""
    place = reading.document.place((*key, "timezone"))
    if keys.timezone:
        return zone_named(keys.timezone, place), "as `timezone` says"
    if named := zone_in_header(table.header[stamps.columns[0]], table.sheet.name):
        return named, "as the header shows"
    above = table.sheet.rows[: min(table.rows[0], 40)]
    pvgis = re.fullmatch(r"\d{8}:\d{4}", table.only([0]).texts(stamps.columns[0])[0])
    if pvgis or any(_SAYS_UTC.search(" ".join(map(str, row)).lower()) for row in above):
        return UTC, "as the file shows"
    if any(len(row) == 1 and _SAYS_NORD_POOL.search(str(row[0]).lower()) for row in above):
        return zone_named("Europe/Oslo", place), "as Nord Pool's files are"
    return zone_named(clock.timezone, place), "the scenario's, since the series has no `timezone`"


def _without_doubtful_zones(table: Table, column: StampColumn, keys: FileSeries) -> StampColumn:
    """IST is Irish, Indian or Israeli, and CST is Chinese too: for such letters the series' `timezone` counts."""
    stamps = list(column.stamps)
    for row, stamp in enumerate(stamps):
        if stamp.time and stamp.time.zone and (stamp.time.offset_min is None or stamp.time.zone == "cst"):
            if keys.timezone:
                stamps[row] = stamp._replace(time=stamp.time._replace(offset_min=None))
            elif stamp.time.offset_min is None:
                zone = shown(stamp.time.zone.upper())
                raise InputError(
                    f"{table.place(row)}: {zone} is not one known time zone. Give the series a `timezone`."
                )
    return replace(column, stamps=stamps)


def _span(start_s: float, end_s: float, clock: Clock) -> str:
    zone = zone_named(clock.timezone, "time.timezone")
    start, end = (datetime.fromtimestamp(0, UTC) + timedelta(seconds=seconds) for seconds in (start_s, end_s))
    return f"{start.astimezone(zone):%Y-%m-%d %H:%M} to {end.astimezone(zone):%Y-%m-%d %H:%M} {clock.timezone}"
