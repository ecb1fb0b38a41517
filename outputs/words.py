"""Numbers and names as people read them."""

import math
import re
from collections.abc import Iterable

from roadwatt.models.clock import DAY_MIN
from roadwatt.outputs.analysis.intervals import Estimate, known

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """With control characters spelt out, so that a name cannot give orders to a terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def short(name: object, most: int = 24) -> str:
    """A user's name on one line. Whole words go from the middle, because long names tend to differ at an end."""
    text = " ".join(printable(str(name)).split())
    if len(text) <= most:
        return text
    end = text.rpartition(" ")[2]
    start = text[: max(most - len(end) - 2, 0)].rpartition(" ")[0]
    if len(start) >= most // 3:
        return f"{start} … {end}"
    return f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"


def number(value: float, digits: int = 3) -> str:
    """At least `digits` significant figures but at most four decimals, with thousands separated."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else str(value)
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), 4) if value else 0
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def counted(count: float, noun: str, plural: str = "") -> str:
    """`1 stop`, `2 stops`."""
    return f"{number(count)} {noun_for(count, noun, plural)}"


def noun_for(count: float, noun: str, plural: str = "") -> str:
    return noun if number(count) == "1" else plural or f"{noun}s"


def listed(parts: Iterable[str]) -> str:
    """`a, b and c`."""
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def sentences(*parts: str) -> str:
    """One text, without the parts that are empty."""
    return " ".join(part.strip() for part in parts if part)


def with_interval(value: Estimate, unit: str = "", digits: int = 3) -> str:
    """`12.3 min (11.9 to 12.7)`. The unit `%` shows a share as a percentage."""
    scale, suffix = (100, unit) if unit == "%" else (1, f" {unit}" if unit else "")
    mean, low, high = (number(part * scale, digits) for part in (value.mean, value.low, value.high))
    return f"{mean}{suffix}" if low == high else f"{mean}{suffix} ({low} to {high})"


def duration(minutes: float) -> str:
    if minutes < 60:
        return f"{number(minutes)} min"
    return counted(minutes / DAY_MIN, "day") if minutes >= DAY_MIN else counted(minutes / 60, "hour")


def wait_unit(longest_min: float) -> tuple[float, str]:
    """The factor from minutes and the unit's name: seconds, if all the waits to be shown are under a minute."""
    return (60, "s") if 0 < longest_min < 1 else (1, "min")


def wait_words(minutes: Estimate | float) -> str:
    value = minutes if isinstance(minutes, Estimate) else known(minutes)
    factor, unit = wait_unit(value.mean)
    return with_interval(value.times(factor), unit, 2 if unit == "s" else 3)
