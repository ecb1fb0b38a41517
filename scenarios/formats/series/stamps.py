"""One time stamp, or an interval of two, as publishers and spreadsheets write them."""

import re
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

from roadwatt.scenarios.formats.series.time_zones import offset_min
from roadwatt.scenarios.formats.tables.numbers import Cell

DAY_S = 86_400
_MONTHS = (
    "jan ene gen", "feb fev fév", "mar mär mrz maa mrt", "apr avr abr", "may mai mei mag", "jun juin giu",
    "jul juil lug", "aug aoû aou ago", "sep set", "oct okt ott out", "nov", "dec dez déc dic",
)  # fmt: skip
_MONTH_OF = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?:mo|di|mi|do|fr|sa|so)\.?,? )?"
_WORD = r"[a-zäéû]{3,10}"
_YEAR = r"\d{4}(?![\d:])|\d\d(?![\d:]| ?[ap]\.?m)"
_DATES = [
    re.compile(_WEEKDAY + pattern)
    for pattern in (
        r"(?P<year>\d{4}) ?[-/.年] ?(?P<month>\d\d?) ?[-/.月] ?(?P<day>\d\d?)[日.]?",
        r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d)(?!\d)",
        r"(?P<year>19\d\d|20\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?(?P<word>{_WORD})\.?(?:,?[- /]?(?P<year>\d{{4}}|{_YEAR}))?",
        rf"(?P<word>{_WORD})\.?[- ](?P<day>\d\d?)(?!\d)(?:st|nd|rd|th)?(?:,?[- ](?P<year>{_YEAR}))?",
        r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)\.?(?= \d\d?:)",
    )
]
_TIME = re.compile(
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<second>[0-5]\d(?:[.,]\d+)?)(?::\d{3})?)?)?"
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?| ?uhr| ?h\b)? ?\(?(?P<zone>(?:utc|gmt)? ?[-+][\d:]{1,5}|[a-z]{1,5})?\)?(?:\[.*\])?"
)
_BETWEEN = re.compile(
    r" [-–—] |[–—]| to | bis |(?<=[\dz])/(?=\d{4}-)|(?<=^\d\d:\d\d)-(?=\d\d:\d\d$)|(?<=^\d\d)-(?=\d\d$)"
)
_ZONE_AFTER_OFFSET = re.compile(r"(?<=[-+]\d{4}) (?:\(.*\)|[a-z]{3,5}|[-+]\d\d)(?: m=\S+)?$")
"""JavaScript, Go and mail name the zone as well."""
_YEAR_LAST = re.compile(rf"^({_WEEKDAY}[a-z]{{3}} \d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{{4}})$")
"""As Java, C and `date` write it."""
_WRAPPED = re.compile(r"""\\?/date\((\d{12,13})(?:[-+]\d{4})?\)\\?/|isodate\(["'](.*)["']\)""")
"""By .NET and by MongoDB."""
_ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2,
    "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9,
    "akdt": -8, "hst": -10, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
}  # fmt: skip
_SPREADSHEET_DAYS = (20_000, 80_000)
_SPREADSHEET_EPOCH = 25_569


class Date(NamedTuple):
    year: int
    """0 in a typical year."""
    month: int
    day: int
    either_way: bool = False
    """Whether month and day may be the other way round."""


class Time(NamedTuple):
    seconds: float
    """After midnight on the wall clock; 24:00 is allowed."""
    offset_min: int | None = None
    zone: str = ""
    """An abbreviation, as written."""


class Stamp(NamedTuple):
    date: Date
    time: Time | None = None
    end: "Stamp | None" = None


def parse_stamp(cell: Cell) -> Stamp | None:
    """Text only: a bare number is a stamp only in a column that is known to hold them."""
    if not isinstance(cell, str) or not 5 < len(cell) < 120:
        return None
    text = " ".join(cell.lower().split())
    if wrapped := _WRAPPED.fullmatch(text):
        return parse_number_stamp(int(wrapped[1])) if wrapped[1] else _single(wrapped[2])
    if text[:1].isalpha() or " +" in text or " -" in text:  # Spares most stamps the two searches.
        text = _YEAR_LAST.sub(r"\1 \3 \2", _ZONE_AFTER_OFFSET.sub("", text))
    first, *rest = _BETWEEN.split(text)
    start = _single(first)
    if start is None or len(rest) != 1:
        return None if rest else start
    if start.time is None and (time := parse_time(rest[0])):  # 01/02/2024 - 10:00
        return Stamp(start.date, time)
    end = _single(rest[0]) or ((time := parse_time(rest[0])) and Stamp(start.date, time))
    return start._replace(end=end) if end else None


def parse_number_stamp(number: float) -> Stamp | None:
    """Digits such as 2024060308, Unix time in seconds to nanoseconds, or a spreadsheet's count of days."""
    digits = f"{number:.0f}"
    if len(digits) in (8, 10, 12, 14) and digits.startswith(("199", "20")) and (stamp := _single(digits)):
        return stamp
    if _SPREADSHEET_DAYS[0] < number < _SPREADSHEET_DAYS[1]:
        seconds = round((number - _SPREADSHEET_EPOCH) * 1440) * 60.0
        offset = None
    else:
        seconds = next((number / per for per in (1, 1e3, 1e6, 1e9) if 3e8 < number / per < 5e9), 0)
        offset = 0
    if not seconds:
        return None
    moment = datetime.fromtimestamp(seconds, UTC)
    return Stamp(Date(moment.year, moment.month, moment.day), Time(seconds % DAY_S, offset))


def parse_times(text: str) -> tuple[Time, Time | None] | None:
    """A time of day alone, or an interval of two."""
    times = [parse_time(part) for part in _BETWEEN.split(" ".join(text.lower().split()))]
    if not times[0] or not times[-1] or len(times) > 2:
        return None
    return times[0], times[1] if len(times) == 2 else None


@lru_cache(maxsize=4096)
def parse_time(text: str) -> Time | None:
    if not (parts := _TIME.fullmatch(text)):
        return None
    hour = int(parts["hour"])
    zone = parts["zone"] or ""
    if parts["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 if parts["half"] == "p" else hour % 12
    seconds = 3600 * hour + 60 * int(parts["minute"] or 0) + float((parts["second"] or "0").replace(",", "."))
    offset = 60 * _ZONE_HOURS[zone] if zone in _ZONE_HOURS else offset_min(zone)
    if seconds > DAY_S or (zone and offset is None and not zone.isalpha()):
        return None
    return Time(seconds, offset, zone if zone.isalpha() else "")


def month_named(word: str) -> int | None:
    return _MONTH_OF.get(word[:4].lower()) or _MONTH_OF.get(word[:3].lower())


def _single(text: str) -> Stamp | None:
    for pattern in _DATES:
        if (parts := pattern.match(text)) and (date := _date(parts)):
            rest = text[parts.end() :].lstrip("t ,:_").removeprefix("at ").removeprefix("à ").removeprefix("um ")
            if not rest or (time := parse_time(rest)):
                return Stamp(date, time if rest else None)
    return None


def _date(parts: re.Match[str]) -> Date | None:
    named = parts.groupdict()
    year = int(named.get("year") or 0)
    if len(named.get("year") or "") == 2:
        year += 2000 if year < 70 else 1900
    if "first" in named:
        first = int(named["first"])
        second = int(named["second"])
        # With dots the day comes first everywhere, unless the numbers rule that out.
        date = Date(year, second, first) if named["mark"] == "." and second <= 12 else Date(year, first, second, True)
        return date if 0 < min(first, second) <= 12 and max(first, second) <= 31 else None
    month = month_named(named["word"]) if "word" in named else int(named["month"])
    return Date(year, month, int(named["day"])) if month and month <= 12 and 0 < int(named["day"]) <= 31 else None
