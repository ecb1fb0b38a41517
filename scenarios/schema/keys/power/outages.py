"""The keys of `outages`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Tag

from roadwatt.scenarios.schema.keys.common import Power
from roadwatt.scenarios.schema.values import (
    Amount,
    Bus,
    Fraction,
    Name,
    Positive,
    Range,
    Section,
    forms,
    key,
)


def _line_form(value: Any) -> str | None:
    if not isinstance(value, list):
        return "<all>" if value == "all" else None
    return "<list>" if value and isinstance(value[0], list) else "<one>"


Stations = Annotated[
    Annotated[Name, Tag("<one>")] | Annotated[list[Name], Tag("<list>")],
    forms(lambda value: "<list>" if isinstance(value, list) else "<one>", "a node, a list of nodes, or all"),
]


Lines = Annotated[
    Annotated[tuple[Bus, Bus], Tag("<one>")]
    | Annotated[list[tuple[Bus, Bus]], Tag("<list>")]
    | Annotated[Literal["all"], Tag("<all>")],
    forms(_line_form, "two buses as in [6, 7], a list of such pairs, or all"),
]


class OutageKeys(Section):
    station: Stations | None = key(None, "A station or site, a list of them, or `all`.")
    line: Lines | None = key(None, "The buses at a line's ends, a list of such pairs, or `all`.")
    start_min: Amount | None = key(None, "A fixed outage begins then.", "min")
    minutes: Power | None = key(None, "How long the fixed outage lasts.", "min")
    per_year: Annotated[float, Range(0, 100_000)] | None = key(None, "Random failures of each target.", "1/year")
    mean_min: Positive | None = key(None, "Their mean duration.", "min")
    availability: Fraction | None = key(None, "The chance of being connected, drawn for each slot.")


Outages = Annotated[list[OutageKeys], BeforeValidator(lambda rules: [rules] if isinstance(rules, dict) else rules)]
