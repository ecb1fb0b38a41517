"""What a dispatch policy is, and what it may know in advance."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.billing import Billing
from roadwatt.models.energy.dispatch import Dispatch, Slot
from roadwatt.models.energy.market import Market
from roadwatt.models.energy.sizes import Sizes
from roadwatt.models.errors import InputError

MAX_KNOWN_HOURS = 168


@dataclass(frozen=True, eq=False)
class Totals:
    """Each site's sums over the horizon: expected ones where cars make the demand."""

    deficit_kwh: Floats
    surplus_kwh: Floats
    connected_share: Floats


@dataclass(frozen=True, eq=False)
class Past:
    """Whole days before the first slot, with a row for each of their slots."""

    time_of_day_min: Floats
    net_kwh: Floats
    """Demand less renewables, with a column for each site."""
    market_price: Floats | None
    """Without the tariff's rates. None if it is not known."""


@dataclass(frozen=True, eq=False)
class Setup:
    sizes: Sizes
    market: Market
    slot_min: float
    totals: Callable[[], Totals]
    """Foresight, which the published threshold rules assume. A policy that is to be causal must not call it."""
    slots: int
    """Of the horizon. With cars, more slots may follow, which the totals leave out."""
    billing: Billing
    """The tariff's calendar."""
    has_cars: bool
    past: Past | None = None
    """For a policy to learn from. Only `size` gives one."""
    replication: int = 0
    generator: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    """For the policy's own draws. It goes by the scenario's seed and the replication, and changes no other draw."""


class Policy(ABC):
    """Decides each slot's flows from the present and from what it remembers. Each replication gets a fresh copy."""

    uses_batteries: bool = True
    """False takes the batteries away, from the stations' power ceilings too."""
    known_prices_hours: float = 0.0
    """How far ahead `slot.known_prices` reaches."""

    def start(self, setup: Setup) -> None:  # noqa: B027 (optional)
        """Called once before the first slot."""

    @abstractmethod
    def decide(self, slot: Slot) -> Dispatch:
        """Return `slot.balance(wish_kwh)`, or a `Dispatch` with every flow."""


def number(name: str, value: object, low: float, high: float) -> float:
    """A policy's parameter, checked."""
    if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r:.60}.")
    return float(value)
