"""Vehicle types."""

import math
from dataclasses import dataclass

from roadwatt.models.charging.power_curve import Points


@dataclass(frozen=True)
class Vehicle:
    name: str = "car"
    share: float = 1.0
    """Of all trips; the shares of a fleet sum to 1."""
    range_km: float = 300.0
    kwh_per_km: float = 0.14
    soc_origin: float = 0.4
    soc_destination: float = 0.4
    """The least state of charge with which a driver is willing to arrive."""
    max_kw: float = math.inf
    """The most that the car accepts under the `power` and `curve` models."""
    curve: Points = ()
    """The power that it accepts at each state of charge, in place of the standard taper."""
    soc_reserve: float = 0.0
    """No driver plans to reach a station with less."""
    range_by_speed: Points = ()
    """Pairs of km/h and the share of `range_km` that is left."""
    soc_spread: float = 0.0
    """The starting charge is uniform over a range this wide, with `soc_origin` in its middle."""
    class_of: str = ""
    """For a class of a type, the type's name."""
    band: int = 0
    """For a class, the position of its temperatures in `Weather.range_shares`."""

    @property
    def type_name(self) -> str:
        """The name that results show."""
        return self.class_of or self.name

    @property
    def peak_kw(self) -> float:
        return min(self.max_kw, max(kw for _, kw in self.curve)) if self.curve else self.max_kw

    @property
    def battery_kwh(self) -> float:
        return self.range_km * self.kwh_per_km

    def least_km(self, soc: float) -> float:
        """How far it can drive to a station from that charge, at its worst speed."""
        return (soc - self.soc_reserve) * self.range_km * min((share for _, share in self.range_by_speed), default=1)
