"""The unit of a series in a file: converted where its header names one, and advised on where the file only hints."""

import re

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.errors import InputError
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.formats.text import listed, shown
from roadwatt.scenarios.formats.units import (
    KM,
    KW,
    KWH,
    MINUTES,
    PER_HOUR,
    PER_KWH,
    Units,
    multiple_in,
    period_named,
    unit_named,
    words_of,
)
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema.file_keys import FileSeries, SeriesKeys

_DEAREST_KWH = 5.0
"""In dollars, euros or pounds, a kWh hardly ever costs more than this on average."""
_BY_AREA = re.compile(r"/ ?m(2|²|\^2)")
_PRICE_IN_TITLE = re.compile(r"\S*(?:/| per )[km]wh", re.IGNORECASE)
_PRICED = re.compile(r"price|preis|prix|cost|rate|eur|usd|gbp|[$€£]", re.IGNORECASE)
_TITLE_ROWS = 10


def converted(reading: Reading, key: Key, header: str, values: Floats, step_hours: Floats, is_power: bool) -> Floats:
    """From the unit that `header` names to the one that the key takes. A key without a unit takes them as they are."""
    if key[-1] == "temperature_c":
        return _celsius(reading, key, header, values)
    units = KW if is_power else {"price": PER_KWH, "per_hour": PER_HOUR}.get(key[-1])
    unit = (period_named(header) if units is PER_HOUR else None) or unit_named(header)
    if units is PER_KWH and unit in ("kWh", "MWh") and _PRICED.search(header):
        unit = f"a {unit}"
    # A lone letter such as m or h is more likely part of a name than a length or a time.
    if units is None or unit is None or unit in KM or unit in MINUTES:
        return values
    if units is PER_KWH and unit not in units:
        reading.warn(key, f"{header!r} does not look like a price, but is read as one for a kWh.")
        return values
    target = next(iter(units))
    if is_power and unit in KWH and not _BY_AREA.search(header):
        reading.note(key, f"{header!r} is the energy of each step, and is converted to its mean power in kW.")
        return values * (KWH[unit] * multiple_in(header)) / step_hours
    if unit not in units or _BY_AREA.search(header):
        raise _not_convertible(reading, key, header, units)
    if (factor := units[unit] * multiple_in(header)) != 1:
        reading.note(
            key, f"{header!r} is multiplied by {factor:g}, from {unit} to {target}. A `scale` would replace that."
        )
    return values * factor


def doubt_price(reading: Reading, key: Key, keys: SeriesKeys | None, mean: float, stated_max: float | None) -> None:
    """Warns of prices whose mean is too high for a kWh. A stated maximum of that size shows that they are meant."""
    if mean > max(_DEAREST_KWH, stated_max or 0) and (advice := _price_advice(reading, key, keys, mean)):
        reading.warn(key, advice)


def _price_advice(reading: Reading, key: Key, keys: SeriesKeys | None, mean: float) -> str | None:
    source = FileSeries(file=keys) if isinstance(keys, str | InMemory) else keys
    found = f"prices average {mean:,.4g} for a kWh"
    if_right = "If they are right, state `price_max`."
    if not isinstance(source, FileSeries):
        return f"{found}. If they are per MWh, divide them by 1,000; if in cents or pence, by 100. {if_right}"
    if source.scale != 1 or source.mean is not None:
        return f"{found} after `scale` or `mean`. {if_right}"
    rows = reading.sheet(key, source).rows[:_TITLE_ROWS]
    titles = (_PRICE_IN_TITLE.search(row[0]) for row in rows if len(row) == 1 and isinstance(row[0], str))
    if (named := next(filter(None, titles), None)) and (unit := unit_named(f"price ({named[0]})")) in PER_KWH:
        if unit == "a kWh":
            return None
        return f"{found}, and the file's title says {shown(named[0])}. Give `scale: {PER_KWH[unit]:g}`."
    return (
        f"{found}, and nothing in the file says that they are for something else. If they are per MWh, give "
        f"`scale: 0.001`; if in cents or pence, `scale: 0.01`. {if_right}"
    )


def _celsius(reading: Reading, key: Key, header: str, values: Floats) -> Floats:
    words = set(words_of(header).split())
    if words & {"f", "degf", "fahrenheit", "tmpf"}:
        reading.note(key, f"{header!r} is converted from degrees Fahrenheit.")
        return (values - 32) / 1.8
    if words & {"k", "kelvin"}:
        reading.note(key, f"{header!r} is converted from kelvin.")
        return np.asarray(values - 273.15)
    return values


def _not_convertible(reading: Reading, key: Key, header: str, units: Units) -> InputError:
    return reading.error(
        key,
        f"{header!r} names a unit that cannot be converted to {listed(units)}. Choose another `column`, or say with "
        "`scale` or `mean` what its values stand for.",
    )
