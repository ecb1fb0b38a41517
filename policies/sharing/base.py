"""What a rule for sharing a station's power is, and what it sees. Powers and energies are on the cars' side."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.charging.sharing import NO_POWER_KW
from roadwatt.models.clock import Clock
from roadwatt.models.energy.billing import Billing


class CarView(NamedTuple):
    """A car that is plugged in and not yet full."""

    name: str
    """Such as `visit 12` or `trip 3`, with its number in `sessions`."""
    arrive_min: float
    leave_min: float
    """Infinite for a driver who waits until the car is full."""
    left_kwh: float
    max_kw: float
    """What the car and its unit can take now."""
    need_min: float
    """The time that `left_kwh` takes at full power, taper included."""


class SiteView(NamedTuple):
    """A station at one instant."""

    now_min: float
    limit_kw: float
    """For all cars together: `site_kw` or the supply's ceiling, whichever is lower. It may be infinite."""
    cars: tuple[CarView, ...]
    """In order of arrival."""
    slot: int
    """Negative in a warm-up."""
    price: float
    """Of a kWh from the grid in this slot; 0 without a market."""
    known_prices: Floats
    """Of the slots after it, as far as the rule's `known_prices_hours`."""
    other_kw: float
    """The site's other load less its renewables, in this slot."""
    peaks_kw: Floats
    """For each of `billing.peak_charges`, the peak so far of the cars and `other_kw`, before any battery."""

    def fill(self, cars: Iterable[CarView]) -> list[float]:
        """An answer for `share`: each of these cars in turn gets all that it can take of what is left."""
        given_kw = {}
        spare_kw = self.limit_kw
        for car in cars:
            if spare_kw <= NO_POWER_KW:
                break
            given_kw[car.name] = car.max_kw if car.max_kw < spare_kw else spare_kw
            spare_kw -= car.max_kw
        return [given_kw.get(car.name, 0.0) for car in self.cars]


@dataclass(frozen=True, eq=False)
class Foresight:
    """One station's whole replication. Arrays run over the slots."""

    cars: list[CarView]
    """Every visitor as it will arrive, on the strongest unit."""
    price: Floats
    other_kw: Floats
    connected: Bools


@dataclass(frozen=True, eq=False)
class SharingSetup:
    station: str
    replication: int
    generator: np.random.Generator
    """For the rule's own draws. It goes by the scenario's seed, the replication and the station."""
    clock: Clock
    site_kw: float
    grid_kw: float
    efficiency: float
    billing: Billing
    """The tariff's calendar."""
    selling_price: float
    """The most that the grid pays for a kWh."""
    expected_other_kw: Floats
    """By slot, the mean of `other_kw` as the scenario gives it."""
    foresight: Callable[[], Foresight]
    """For a yardstick. A rule that is to be causal must not call it."""


class SharingPolicy(ABC):
    """Decides each car's power at one station. Every station gets a fresh copy in each replication.

    It is asked when a car comes, tapers, fills or goes, and at the start of each slot, as long as a car wants energy.
    """

    known_prices_hours: float = 0.0
    """How far ahead `site.known_prices` reaches."""
    ask_again_min: float = math.inf
    """`share` may set this to a later minute at which it wants to be asked, even if nothing happens."""

    def start(self, setup: SharingSetup) -> None:  # noqa: B027 (optional)
        """Called once before the first car."""

    @abstractmethod
    def share(self, site: SiteView) -> Sequence[float]:
        """The kW for each of `site.cars`, in their order. They hold until the rule is asked again."""
