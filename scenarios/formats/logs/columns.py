"""Finds what each column of a session log holds. No two operators name them alike, so words and cells both count."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from roadwatt.models.errors import InputError, suggestion
from roadwatt.scenarios.formats.series.moments import event_stamps, time_of_day
from roadwatt.scenarios.formats.tables.margins import TOTAL
from roadwatt.scenarios.formats.tables.numbers import Cell, is_number, parse_number
from roadwatt.scenarios.formats.tables.selection import column_named, matching_columns
from roadwatt.scenarios.formats.tables.sheet import Sheet
from roadwatt.scenarios.formats.tables.table import Table, possible_headers, table_under
from roadwatt.scenarios.formats.text import listed, shown
from roadwatt.scenarios.formats.units import KWH, MINUTES, unit_named, words_of

_START = r"start|arriv|begin|\bconnect(ed|ion)|plug(ged)? ?in|ankunft|debut|inicio|inizio|initial|\b(in|from|von)\b"
_END = (
    r"\bend|\beind|\bslut|stop|depart|disconnect|unplug|plug(ged)? ?out|finish|leav|abfahrt|\bfin(al|e)?\b"
    r"|\b(out|to|until|bis)\b"
)
_SOC = r"(\bsoc|soc\b|\bso c\b|state of charge|ladestand|ladezustand|battery (level|percent))"
_MONEY = r"cost|price|fee|amount|revenue|tarif|preis|kosten|prix|\brate\b|\bper\b|ghg|co2|saving"
_ENERGY = r"energ|kwh|\bk ?wh\b|\bwh\b|consum|lademenge|verbrauch"

_READING = rf"\bmeter (reading|value)|zahlerstand|^meter k? ?wh$|^(?=.*(cumul|kumul|\bregister\b))(?=.*({_ENERGY}))"

_WORDED = {
    # For each role: patterns in order of preference, and a pattern that rules a header out ($^ never does).
    "soc_arrival": ([rf"^(?=.*{_SOC})(?=.*({_START}))"], "$^"),
    "soc_departure": ([rf"^(?=.*{_SOC})(?=.*({_END}))"], "target|request"),
    "battery_kwh": ([r"batter(y|ie)( ?(capacity|size|kapazitat))?( k? ?wh)?$", r"(energy|battery) capacity"], "$^"),
    "meter_start": ([rf"^(?=.*(meter|zahler|value))(?=.*({_START}))"], "time|date|odo"),
    "meter_stop": ([rf"^(?=.*(meter|zahler|value))(?=.*({_END}))", _READING], "time|date|odo"),
    "energy_kwh": (
        [rf"^(?=.*({_ENERGY}))(?=.*(total|deliver|charged|dispensed|session|consumed))", _ENERGY],
        rf"{_MONEY}|capacity|request|batter|type|source|\bstart|\bend\b|\bstop|cumul",
    ),
    "max_kw": (
        [r"\bp ?max\b|(max|peak)\w* ?(charg\w+ )?(power|k ?w|leistung)|(power|kw) (max|peak)"],
        "req|rated|limit",
    ),
    "stay": (
        [r"\bstay|dwell|(total|session|connect\w*|plug ?in) ?duration|(connected|total|parked) time",
         "duration|dauer|duree"],
        "idle",
    ),
    "station": (
        [r"^(site|location|standort|hub|depot)( ?name)?$", r"^(charg\w+ )?station( ?name)?$",
         r"^nom station$|location name$", r"^(site|location|garage|station) ?id$"],
        "$^",
    ),
    "session": ([r"^(charg\w+ )?(session|transaction|event|cdr)( ?(id|number|no|pk))?$|^id$"], "$^"),
}  # fmt: skip
ROLES = ("arrival", "arrival_time", "departure", "departure_time", *_WORDED)
_NOT_A_MOMENT = re.compile(
    r"duration|dauer|duree|zone|updated|modified|paid|invoice|done|request|\bid\b|hh mm ss|meter|value|soc"
    r"|export|printed|generated|reading$|mileage|\b(km|k?wh)\b"
)
_LENGTH_OF_TIME = re.compile(r"(charg\w+|idle|total|park\w+|elapsed) time")
_CALENDAR = re.compile(r"date|datum|\b(day|tag|jour|month|hour|heure|stunde)\b")
_LIKE_A_DATE = re.compile(r"(?=.*(?<!\d)(19|20)\d\d(?!\d))(?=.*\d[:.h]\d\d)(?=.*[ T])")
_SAMPLE = 60


def find_log_table(sheet: Sheet, stated: Mapping[str, str]) -> Table:
    """`stated` names headers outright, by role."""
    for role in stated.keys() - set(ROLES):
        raise InputError(f"{sheet.name}: `columns` takes {listed(ROLES, 20)}, not {role!r}.{suggestion(role, ROLES)}")
    headers = possible_headers(sheet)
    position = next((at for at, header in enumerate(headers) if _heads_a_log(header, stated)), None)
    if position is None:
        widest = max(headers[:20], key=len)
        raise InputError(
            f"{sheet.name}: a log needs a column for the arrival and one for the energy, and this has "
            f"{listed([shown(name) for name in widest], 30)}. Say which is which beside `file`, as in "
            "`columns: {arrival: ..., energy_kwh: ...}`."
        )
    table = table_under(sheet, position, _is_session)
    if not table.rows:
        raise InputError(f"{sheet.name}: there are no rows under the header.")
    roles = {role: column_named(table, name) for role, name in stated.items()}
    roles = _worded_roles(table.header, roles)
    if "meter_stop" not in roles or ("energy_kwh" in roles and "meter_start" not in roles):
        roles = {role: column for role, column in roles.items() if not role.startswith("meter_")}
    roles = _moment_roles(table, roles)
    if "departure" in roles or "departure_time" in roles:
        roles.pop("stay", None)
    if "arrival" not in roles:
        raise InputError(
            f"{sheet.place(position)}: no column holds the date and time of arrival, such as 2024-06-03 08:30. Name it "
            "beside `file`, as in `columns: {arrival: ...}`; `arrival_time` is for a time of day in its own column."
        )
    return replace(table, roles=roles)


def _heads_a_log(header: list[str], stated: Mapping[str, str]) -> bool:
    names = [name for name in header if name]
    if len(names) < 2 or any(map(is_number, names)) or any(event_stamps(names)):
        return False
    roles = _worded_roles(
        header, {role: at[0] for role, name in stated.items() if (at := matching_columns(header, name))}
    )
    sources = ({"energy_kwh"}, {"meter_stop"}, {"battery_kwh", "soc_arrival"})
    timed = "arrival" in roles or any(
        re.search(f"{_START}|time|date|datum|zeit|created", words_of(name)) for name in names
    )
    return timed and any(needed <= roles.keys() for needed in sources)


def _worded_roles(header: list[str], stated: Mapping[str, int]) -> dict[str, int]:
    roles = dict(stated)
    words = [words_of(name) for name in header]
    for role, (patterns, unless) in _WORDED.items():
        free = [at for at in range(len(header)) if at not in roles.values() and not re.search(unless, words[at])]
        if role in ("energy_kwh", "meter_start", "meter_stop"):  # Of two, the one that names its unit.
            free = [at for at in free if unit_named(header[at]) in (None, *KWH)]
            free.sort(key=lambda at: unit_named(header[at]) is None)
        fitting = (at for pattern in patterns for at in free if re.search(pattern, words[at]))
        if role not in roles and (column := next(fitting, None)) is not None:
            roles[role] = column
    return roles


def _moment_roles(table: Table, others: Mapping[str, int]) -> dict[str, int]:
    """Adds the columns of dates and of times of day, for the arrival and the departure."""
    roles = dict(others)
    words = [words_of(name) for name in table.header]
    sample = replace(table, rows=table.rows[:: len(table.rows) // _SAMPLE + 1])
    free = [at for at in range(len(words)) if at not in roles.values() and not _NOT_A_MOMENT.search(words[at])]
    ends = [at for at in free if re.search(_END, words[at])]
    starts = [at for at in free if at not in ends and re.search(_START, words[at])]
    # A column that says neither, such as `Date`, goes with the arrival.
    plain = [
        at
        for at in free
        if at not in (*starts, *ends) and re.search("time|date|datum|zeit|created|heure|day", words[at])
    ]
    for role, columns in (("arrival", [*starts, *plain]), ("departure", ends)):
        dated = [at for at in columns if _holds_dates(sample.cells(at))]
        dated.sort(key=lambda at: (at in plain, not _shows_times(sample.cells(at))))
        if role == "arrival" and role not in roles and not set(dated) & set(starts):
            _refuse_unread_dates(sample, starts)
        if role not in roles and dated:
            roles[role] = dated[0]
        minutes = [at for at in columns if unit_named(table.header[at]) == "min" and _greatest(sample, at) < 60]
        timed = [at for at in columns if at not in (roles.get(role), *minutes) and _holds_times(sample.cells(at))]
        timed = [at for at in timed if not _LENGTH_OF_TIME.fullmatch(words[at])]
        if timed and not (role in roles and _shows_times(sample.cells(roles[role]))):
            roles.setdefault(f"{role}_time", timed[0])
            if minutes and _greatest(sample, roles[f"{role}_time"]) <= 24:
                roles[f"{role}_minute"] = minutes[0]
    counted = [at for at in starts if unit_named(table.header[at]) in MINUTES and any(map(is_number, sample.cells(at)))]
    if "arrival" not in roles and counted:
        # Beside other parts of a date, an hour or a minute that never passes a day is one more such part.
        within_a_day = _greatest(sample, counted[0]) * MINUTES[unit_named(table.header[counted[0]]) or "min"] <= 1440
        parts = [at for at in free if at not in (counted[0], *ends) and (at in counted or _CALENDAR.search(words[at]))]
        if not (within_a_day and parts):
            roles = {role: at for role, at in roles.items() if not role.startswith("arrival_")} | {
                "arrival": counted[0]
            }
    return roles


def _refuse_unread_dates(sample: Table, starts: list[int]) -> None:
    """Another column that does hold dates, such as that of the invoice, must not stand in for such a one."""
    for at in starts:
        texts = sample.texts(at)
        unread = [row for row, text in enumerate(texts) if _LIKE_A_DATE.match(text[:200])]
        if 2 * len(unread) > len(texts):
            raise InputError(
                f"{sample.place(unread[0])}: {shown(texts[unread[0]])} under {sample.header[at]!r} cannot be read as a "
                "date and time. Write it as 2024-06-03 08:30."
            )


def _greatest(sample: Table, column: int) -> float:
    """NaN if the column holds no number."""
    numbers = [
        parse_number(cell, ".") or parse_number(cell, ",") or 0 for cell in sample.cells(column) if is_number(cell)
    ]
    return max(numbers, default=math.nan)


def _holds_dates(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return 2 * sum(stamp is not None and stamp.date.year > 1904 for stamp in event_stamps(filled)) > len(filled)


def _shows_times(cells: list[Cell]) -> bool:
    return any(stamp and stamp.time and stamp.time.seconds for stamp in event_stamps(cells))


def _holds_times(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return 2 * sum(time_of_day(cell) is not None for cell in filled) > len(filled)


def _is_session(row: list[Cell]) -> bool:
    """A last row that is not one is a footer."""
    filled = [cell for cell in row if cell != ""]
    return len(filled) > 1 and not TOTAL.fullmatch(str(filled[0]))
