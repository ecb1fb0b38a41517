"""The keys of `routing` and `drivers`."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Tag

from roadwatt.models.traffic.drivers import Drivers, Routing
from roadwatt.scenarios.schema.values import Fraction, Positive, Range, Section, Units, forms, key


def _summing_to_one(shares: dict[Routing, float]) -> dict[Routing, float]:
    total = sum(shares.values())
    if abs(total - 1) > 0.0101:  # Thirds may be written as 0.33.
        raise ValueError(f"the shares must sum to 1, as in {{choice: 0.7, queue-aware: 0.3}}, not to {total:g}.")
    return shares


def _form(value: Any) -> str | None:
    if isinstance(value, dict):
        return "<shares>"
    return "<name>" if isinstance(value, str) else None


RoutingKey = Annotated[
    Annotated[Routing, Tag("<name>")]
    | Annotated[dict[Routing, Fraction], AfterValidator(_summing_to_one), Tag("<shares>")],
    forms(_form, "planned, quickest, queue-aware, choice, or shares of them such as {choice: 0.7, queue-aware: 0.3}"),
]


class DriverKeys(Section):
    scale_min: Annotated[float, Range(0.01, 1440)] = key(
        Drivers.scale_min, "Under `choice`, an itinerary that takes this much longer is 2.7 times less likely.", "min"
    )
    stop_min: Annotated[float, Range(0, 1440)] | None = key(
        None, "The bother of a stop: drivers who choose count it as this much longer than it is. Else 0.", "min"
    )
    last_charge: Literal["target", "needed"] | None = key(
        None, "At the last stop: up to `charging.to_soc`, or just what reaches the destination. Else `target`."
    )
    soc_margin: Fraction | None = key(None, "Under `needed`, what the last charge takes beyond that. Else 0.")
    value_per_hour: Positive | None = key(
        None, "What time is worth to a driver under `choice` or `queue-aware`, who then weighs prices.", "money/h"
    )
    max_line: Units | None = key(
        None, "Any driver who finds every working unit taken, and this many cars in line, does not join."
    )
