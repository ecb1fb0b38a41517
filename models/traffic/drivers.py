"""The ways in which drivers pick their stops, and what free drivers care about."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_args

Routing = Literal["planned", "quickest", "queue-aware", "choice"]
ROUTINGS: tuple[Routing, ...] = get_args(Routing)
PRICE_MINDED: tuple[Routing, ...] = ("queue-aware", "choice")
"""The routings under which drivers weigh prices against time."""
Mixture = Mapping[Routing, float]
"""The share of all trips under each routing. The shares are above 0 and sum to 1."""


@dataclass(frozen=True)
class Drivers:
    scale_min: float = 5.0
    """Under `choice`, an itinerary that takes this much longer is taken e = 2.7 times less often."""
    value_per_hour: float | None = None
    """What an hour is worth to a driver. None: drivers pay no heed to prices."""
    stop_min: float = 0.0
    """The bother of a stop. Without it, a road with many stations tempts drivers into many short stops."""
    last_charge: Literal["target", "needed"] = "target"
    """Under `needed`, the last stop takes only what reaches the destination."""
    soc_margin: float = 0.0
    """And this share of the battery on top."""


@dataclass(frozen=True)
class Impatience:
    """When any driver, on a trip or visiting, gives up on a station."""

    max_line: int | None = None
    """On finding every working unit taken and this many cars in line: balking."""
    patience_min: float | None = None
    """After this long without energy: reneging."""

    def __bool__(self) -> bool:
        return self.max_line is not None or self.patience_min is not None


def as_mixture(routing: Routing | Mixture) -> dict[Routing, float]:
    """The routings that have a share, in the order of `ROUTINGS`."""
    if isinstance(routing, str):
        return {routing: 1.0}
    total = sum(routing.values())
    return {name: routing[name] / total for name in ROUTINGS if routing.get(name)}


def choosing_share(mixture: Mixture) -> float:
    """Over many days, drivers who avoid today's queues spread out much as those who avoid the usual ones."""
    return mixture.get("choice", 0) + mixture.get("queue-aware", 0)


def routing_label(mixture: Mixture) -> str:
    """Such as `choice`, or `70% choice, 30% queue-aware`."""
    if len(mixture) == 1:
        return next(iter(mixture))
    return ", ".join(f"{100 * mixture[name]:.3g}% {name}" for name in sorted(mixture, key=lambda name: -mixture[name]))
