"""The kinds of value that scenario keys take, each with its own words for a wrong one."""

import codecs
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, ConfigDict, Discriminator, Field, PlainValidator, WithJsonSchema, model_validator
from pydantic_core import core_schema

from roadwatt.models.errors import suggestion
from roadwatt.scenarios.document import InMemory, name_of
from roadwatt.scenarios.formats.text import shown
from roadwatt.scenarios.schema import limits

INFINITY = ".inf"


def found(value: Any) -> str:
    """What the user gave, for a message."""
    if isinstance(value, InMemory):
        return f"a Python {type(value.value).__name__}"
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else f"a list of {len(value)}"
    if value is None or isinstance(value, bool):
        return "nothing" if value is None else str(value).lower()
    return getattr(value, "text", None) or shown(value)


@dataclass(frozen=True)
class Range:
    """Validates a number."""

    low: float = -math.inf
    high: float = math.inf
    above: bool = False
    """Whether `low` itself is excluded."""
    whole: bool = False
    unlimited: bool = False
    """Whether infinity is allowed."""

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        low = f"{self.low:,.15g}"
        high = f"{self.high:,.15g}"
        if self.high < limits.MAGNITUDE:
            return f"{kind} above {low} and at most {high}" if self.above else f"{kind} from {low} to {high}"
        bound = "" if self.low == -math.inf else f" above {low}" if self.above else f" of {low} or more"
        return kind + bound + (", or .inf" if self.unlimited else "")

    def __call__(self, value: Any) -> float:
        number = value
        if isinstance(value, str):
            with suppress(ValueError):
                number = math.inf if value.lower() == INFINITY else float(value)
        if isinstance(number, bool) or not isinstance(number, int | float):
            written = isinstance(value, str) and any(map(str.isdigit, value))
            advice = " Write it with a decimal point, and without a unit or separators." if written else ""
            raise ValueError(f"must be {self}, not {found(value)}.{advice}")
        if number == math.inf and self.unlimited:
            return math.inf
        if not self.low <= number <= self.high or (self.above and number == self.low) or (self.whole and number % 1):
            percent = f" For {number:g}%, write {number / 100:g}." if self.high == 1 and 1 < number <= 100 else ""
            raise ValueError(f"must be {self}, not {found(value)}.{percent}")
        if self.high == math.inf and abs(number) > limits.MAGNITUDE:
            raise ValueError(f"must be {self}, and within {limits.MAGNITUDE:g} in size, not {found(value)}.")
        if self.above and number < 1 / limits.MAGNITUDE:
            raise ValueError(f"must be at least {1 / limits.MAGNITUDE:g}, not {found(value)}.")
        return int(number) if self.whole else float(number)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        bounds = {"exclusiveMinimum" if self.above else "minimum": self.low, "maximum": self.high}
        number = {"type": "integer" if self.whole else "number"} | {k: v for k, v in bounds.items() if math.isfinite(v)}
        return {"anyOf": [number, {"const": INFINITY}]} if self.unlimited else number


def _name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or value != value or not name_of(value):
        advice = " If that is the name, put it in quotes." if value is None or isinstance(value, bool) else ""
        raise ValueError(f"must be a name, not {found(value)}.{advice}")
    return name_of(value)


def _flag(value: Any) -> bool:
    word = str(value).lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise ValueError(f"must be true or false, not {found(value)}.")
    return word in ("true", "yes", "on")


def _file(value: Any) -> str | InMemory:
    if isinstance(value, InMemory) or (isinstance(value, str) and value.strip() and "\x00" not in value):
        return value
    raise ValueError(f"must be the path of a file, not {found(value)}.")


def _encoding(value: Any) -> str:
    try:
        b"\x00\x00\x00\x00".decode(str(value))
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise ValueError(f"must be an encoding such as utf-8, cp1250 or shift_jis, not {found(value)}.") from None


Number = Annotated[float, Range()]
Amount = Annotated[float, Range(0)]
Positive = Annotated[float, Range(0, above=True)]
Limit = Annotated[float, Range(0, unlimited=True)]
Fraction = Annotated[float, Range(0, 1)]
PositiveFraction = Annotated[float, Range(0, 1, above=True)]
Units = Annotated[int, Range(0, limits.UNITS, whole=True)]
Bus = Annotated[int, Range(0, whole=True)]
Name = Annotated[str, PlainValidator(_name), WithJsonSchema({"type": ["string", "number"]})]
Flag = Annotated[bool, PlainValidator(_flag), WithJsonSchema({"type": "boolean"})]
FileName = Annotated[str | InMemory, PlainValidator(_file), WithJsonSchema({"type": "string"})]
Encoding = Annotated[str, PlainValidator(_encoding), WithJsonSchema({"type": "string"})]


def key(default: Any, description: str, unit: str = "") -> Any:
    """A scenario key. A default of `...` makes it required."""
    return Field(default, description=description, json_schema_extra={"unit": unit} if unit else None)


def forms(choose: Callable[[Any], str | None], expected: str) -> Discriminator:
    """Picks one of a key's forms by the value's shape, so that mistakes are reported for that form alone.

    Tags are written `<like this>`, which keeps them apart from keys in an error's location.
    """
    return Discriminator(choose, custom_error_type="form", custom_error_message=expected)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, arbitrary_types_allowed=True)
    inherits: ClassVar[bool] = False
    """Whether the keys that are left out come from elsewhere, not from their defaults."""

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, value: Any) -> Any:
        """Null is the same as leaving a key out. An unknown key's value becomes the advice on it."""
        if not isinstance(value, dict):
            return {} if value is None else value
        known = cls.model_fields
        given = {name: item for name, item in value.items() if item is not None or name not in known}
        if cls.model_config["extra"] == "forbid":
            for name in given.keys() - known.keys():
                given[name] = _advice_on_unknown(name, list(known))
        return cls.completed(given)

    def with_values(self) -> dict[str, Any]:
        """The keys that are not None."""
        return {name: value for name, value in self if value is not None}

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        """With the defaults that depend on other keys."""
        return given


def _advice_on_unknown(name: str, known: list[str]) -> str:
    if ":" in name or "=" in name:
        return " Write a colon and a space between a key and its value."
    if name.isdigit():
        return " If it is the end of a number, write that with a decimal point and no commas."
    longer = [other for other in known if other.startswith(f"{name.lower()}_")]
    return suggestion(longer[0] if len(longer) == 1 else name, known) or f" The keys here: {', '.join(known)}."
