"""Units, and how headers name them. Each table gives the worth of a unit in the one that roadwatt computes with."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from roadwatt.models.errors import InputError

Units = Mapping[str, float]

KM = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "ft": 0.0003048, "yd": 0.0009144}
MINUTES = {"s": 1 / 60, "min": 1.0, "h": 60.0, "days": 1440.0}
HOURS = {unit: minutes / 60 for unit, minutes in MINUTES.items()}
KMH = {"km/h": 1.0, "mph": 1.609344, "m/s": 3.6}
KW = {"kW": 1.0, "W": 1e-3, "MW": 1e3, "GW": 1e6}
KWH = {"kWh": 1.0, "Wh": 1e-3, "MWh": 1e3, "GWh": 1e6}
PER_HOUR = {
    "an hour": 1.0,
    "a minute": 60.0,
    "a day": 1 / 24,
    "a week": 1 / 168,
    "a month": 1 / 730,
    "a year": 1 / 8760,
}
PER_KWH = {"a kWh": 1.0, "a MWh": 1e-3, "cents a kWh": 0.01}
SHARE = {"a fraction": 1.0, "%": 0.01}
COUNT = {"a count": 1.0}

_PER = "(?:per|pro|par|por|al|je|each|a|an)"
_DAY = "day|weekday|work(?:ing )?day|tag|werktag|jour|dia|giorno|dag"
_WEEK = "wk|week|woche|semaine|semana|settimana"
_MONTH = "mth|month|monat|mois|mes|mese|maand"
_YEAR = "yr|year|annum|jahr|annee|ano|anno|jaar"
_PERIOD = f"{_DAY}|{_WEEK}|{_MONTH}|{_YEAR}"
_SPELLINGS = {
    "km/h": "km per (?:h|hr|hour)|km h|km hr|kmh|kph|kmph",
    "mph": "mph|(?:mi|miles?) (?:per )?(?:h|hr|hour)",
    "m/s": "m (?:per )?s|mps",
    "cents a kWh": "(?:p|pence|c|ct|cts|cents?|centimes?|eurocents?|gbx|ore|øre) (?:per )?kwh",
    "a kWh": f"{_PER} kwh",
    "a MWh": f"{_PER} mwh|(?:eur|usd|gbp|chf|nok|sek|dkk|aud|cad|pln) mwh",
    "an hour": f"{_PER} (?:h|hr|hour|stunde|heure)|(?:veh|vehicles|cars|trips|pcu|kfz) (?:h|hr|hour)|vph|hourly",
    "a minute": f"{_PER} (?:min|minute)",
    "a day": f"{_PER} (?:d|j|24 ?h|{_DAY})|(?:veh|vehicles|cars|trips|flow|kfz) (?:d|day|24 ?h)"
    "|(?:annual average |average annual )?daily|(?:annual )?average weekday|taglich|journaliers?|diari[oa]s?"
    "|a?adt|aadf|aawd?t|vpd|dtv|tmja",
    "a week": f"{_PER} (?:{_WEEK})|weekly|wochentlich|hebdomadaires?|semanal(?:es)?",
    "a month": f"{_PER} (?:mo|{_MONTH})|monthly|monatlich|mensuels?|mensual(?:es)?",
    "a year": f"{_PER} (?:a|y|an|{_YEAR})|yearly|annual|annually|jahrlich|annuels?|anual(?:es)?",
    "kWh": "kwh|kilowatt ?hours?",
    "MWh": "mwh|megawatt ?hours?",
    "GWh": "gwh",
    "Wh": "wh|watt ?hours?",
    "kW": "kw|kilowatts?",
    "MW": "mw|megawatts?",
    "GW": "gw",
    "W": "w|watts?",
    "kVA": "kva",
    "%": "percent|percentage|pct",
    "km": "km|kms|kilometers?|kilometres?",
    "m": "m|meters?|metres?",
    "mi": "mi|miles?",
    "ft": "ft|foot|feet",
    "yd": "yds?|yards?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "days": "days",
}
_ANY = "|".join(_SPELLINGS.values())
_NAMED = [re.compile(spelt) for spelt in _SPELLINGS.values()]
_WITHIN = re.compile(rf"(?<!\S)(?:{_ANY})(?!\S)")
_AT_END = re.compile(rf"(?<!\S)(?:{_ANY})$")
_ENDING = re.compile(
    rf"(?<=\w)( in| per)? ({_ANY}|day|deg|per \d+ ?(min|h))$|^(hourly|(average )?daily|weekly|monthly|yearly|annual) "
    rf"|((?<=trips)|(?<=flow)|(?<=vehicles)|(?<=cars)) ({_PERIOD}|p ?a)$"  # But `count_year` is the year of a count.
)
_BRACKETS = re.compile(r"[(\[]([^)\]]*)")
_MULTIPLES = {
    r"thousands?|(?:x ?)?1 ?000s?|000s?|tsd|[kt] ?(?:eur|usd|gbp)|eur ?(?:k|000)": 1e3,
    r"millions?|mio|m ?(?:eur|usd|gbp)|eur ?m": 1e6,
}
_MULTIPLE = re.compile(rf"[(\[] ?(10+) ?(?:{_ANY})\b")
_COUNTING_PERIOD = re.compile(r"(?:/|\bper[ _]?)(?! ?24 ?h) ?([1-9]\d{0,3})[ _-]?(min|h)")
_OTHER_UNIT = re.compile(
    r"\w ?/ ?\w|\bper\b|^(?:nmi?|n ?mile?s?|nautical \w+|cm|mm|dm|hm|in|inch(?:es)?|"
    r"furlongs?|chains?|leagues?|knots?|kn|"
    r"hp|ps|[km]?j|btu|[ak]?[av]|amps?|volts?|[km]var?|ms|weeks?|months?|years?|deg(?:rees?)?)$"
)
_WITHOUT_PER = re.compile(
    rf"\b(trips|flows?|veh|vehicles|cars|demand|volume|count|total|traffic|arrivals) ({_PERIOD})$"
)
_SEVERAL_PERIODS = re.compile(
    rf"\b(bi|semi|half) ?(daily|weekly|monthly|annual|year)|(?<!\d)(?!1 )\d{{1,3}} ?({_PERIOD})s?\b(?! (average|mean))"
)
_SOME_PERIOD = re.compile(
    rf"\b({_PERIOD}|pa|season|quarter|shift|decade|period)s?\b|day|year|week|fortnight|quarterly|seasonal"
    r"|\b(per|pro|par) (?!direction|pair|lane)"
)
_ASIDE = re.compile(
    r"|approx\w*|est\w*|total|avg|average|mean|max\w*|optional|rounded|cars|vehicles|veh|trips|evs?|count|no|dc|"
    r"both \w+|one way|(19|20)\d\d|[a-z]{3}"
)
"""What brackets may hold that is no unit. Three letters are a currency."""


@lru_cache(maxsize=1024)
def unit_named(header: str) -> str | None:
    """The unit in brackets, as in `Distance (miles, approx.)`; else at its end; else within it."""
    if period := _COUNTING_PERIOD.search(header[:200].lower()):
        return "a minute" if period[2] == "min" else "an hour"
    for inside in _BRACKETS.findall(header[:200]):
        if found := _WITHIN.search(_unit_words(inside)):
            return _name_of(found[0])
    outside = _unit_words(_before_brackets(header))
    if found := _AT_END.search(outside):
        return _name_of(found[0])
    # Within a header a single letter is seldom a unit, and neither is the first word of `min power` or `meter start`.
    within = (words for words in _WITHIN.findall(outside) if len(words) > 1 and words not in ("min", "meter"))
    return next(map(_name_of, within), None)


def unit_in(header: str, units: Units) -> str | None:
    """The unit that a header names, if it is one of `units`."""
    unit = unit_named(header)
    return unit if unit in units else None


def period_named(header: str) -> str | None:
    """The one of `PER_HOUR` that a header of flows names, also as in `trips_yr`, `Trips (week)` or `trips p.a.`."""
    words = re.sub(r"\bp a\b", "per year", _unit_words(header))
    return unit_in(header, PER_HOUR) or unit_in(_WITHOUT_PER.sub(r"\1 per \2", words), PER_HOUR)


def period_in(header: str, name: str) -> str | None:
    """As `period_named`, but a period that is not known is refused."""
    words = _unit_words(header)
    unit = period_named(header)
    if _SEVERAL_PERIODS.search(words) or (not unit and _SOME_PERIOD.search(words)):
        raise InputError(
            f"{name}: {header!r} seems to name a period that is not known. End the header in `per hour`, `per day`, "
            "`per week`, `per month` or `per year`, and convert the numbers if need be."
        )
    return unit


def unknown_in_brackets(header: str) -> tuple[str, bool]:
    """For a header that names no known unit: what its brackets hold instead, and whether that is surely a unit."""
    for inside in _BRACKETS.findall(header[:200]):
        if _OTHER_UNIT.search(inside.lower().strip()):
            return inside, True
        if not _ASIDE.fullmatch(words_of(inside)) and multiple_in(header) == 1:
            return inside, False
    return "", False


def multiple_in(header: str) -> float:
    """1,000 for `Trips (thousands)`, 100 for `Length (100 m)`, and 1/15 for `veh/15 min`."""
    if period := _COUNTING_PERIOD.search(header[:200].lower()):
        return 1 / int(period[1])
    if counted := _MULTIPLE.search(header[:200].lower()):
        return float(counted[1][:12])
    words = words_of(re.sub("[$€£]", "eur", header))
    return next((factor for spelt, factor in _MULTIPLES.items() if re.search(rf"\b({spelt})\b", words)), 1.0)


@lru_cache(maxsize=32_768)
def without_unit(header: str) -> str:
    """`Edge Length (km)` and `edge_length_km` both give `edgelength`."""
    return _ENDING.sub("", _unit_words(_before_brackets(header))).replace(" ", "")


def words_of(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header[:200])
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


def _before_brackets(header: str) -> str:
    return re.sub(r"(?<=.)[(\[].*", "", header[:200])


def _unit_words(text: str) -> str:
    """As `words_of`, but the signs that units are written with become words too."""
    text = re.sub(r"(?i)(?<![a-z])([kmg])[ _]?(w)(?:[ _-]?(h)r?s?)?(?![a-z])", r"\1\2\3", text)  # K Wh, MWHr
    text = re.sub(r"(?<=[a-z])(?=[kKM]Wh?\b)", " ", text).replace("¢", " cents ").replace("%", " percent ")
    return words_of(re.sub(rf"(?i)/(?= ?(?:[hsdajy]|an|hr|hour|min|24 ?h|{_PERIOD}|[km]wh)\b)", " per ", text))


def _name_of(words: str) -> str:
    return next(unit for unit, spelt in zip(_SPELLINGS, _NAMED, strict=True) if spelt.fullmatch(words))
