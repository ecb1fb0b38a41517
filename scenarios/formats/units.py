"""Units, and how headers name them."""

import re
import unicodedata
from collections.abc import Mapping

KM = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "ft": 0.0003048}
MINUTES = {"s": 1 / 60, "min": 1.0, "h": 60.0}
KMH = {"km/h": 1.0, "mph": 1.609344, "m/s": 3.6}

_SPELLINGS = {
    "km/h": "km h|km hr|kmh|kph|kmph|km per hour",
    "mph": "mph|mi h|miles h|miles per hour",
    "m/s": "m s|mps",
    "km": "km|kms|kilometers?|kilometres?",
    "m": "m|meters?|metres?",
    "mi": "mi|miles?",
    "ft": "ft|foot|feet",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
}
_ENDING = re.compile(rf"(?<=\w)( in| per)? ({'|'.join(_SPELLINGS.values())}|veh h|day|deg)$")


def unit_in(header: str, units: Mapping[str, float]) -> str | None:
    """The one of `units` with which a header ends, as in `length_km` or `Speed (mph)`."""
    text = words_of(header)
    ending = (unit for unit, spelt in _SPELLINGS.items() if re.search(rf"(^| )({spelt})$", text))
    unit = next(ending, None)
    return unit if unit in units else None


def without_unit(header: str) -> str:
    """`Edge Length (km)` and `edge_length_km` both give `edgelength`."""
    return _ENDING.sub("", words_of(re.sub(r"(?<=.)[(\[].*", "", header[:200]))).replace(" ", "")


def words_of(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header[:200])
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))
