"""The charge that a car needs at a station."""

from dataclasses import dataclass
from math import inf, nan

from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.draws import Step
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.sim.recording.records import pack_charge


@dataclass(eq=False)
class Charge:
    """What a car needs at a station, and how long that takes on a unit of one power when nothing disturbs it.

    Cars that need the same share one `Charge`.
    """

    charging: Charging
    vehicle: Vehicle
    kwh: float
    soc: float
    to_soc: float
    unit_kw: float
    factor: float = 1.0
    """Under `exponential`, its duration over the mean."""

    def __post_init__(self) -> None:
        self.draw = self.charging.draw(self.vehicle, self.kwh, self.unit_kw, self.to_soc, self.factor)
        self.minutes = (
            self.draw.minutes(self.kwh, inf) if self.charging.by_power else self.charging.minutes * self.factor
        )
        """From plugging in to the end."""
        self.done_min = 0.0
        """The undisturbed time of what was charged on units that then failed."""
        self.record = pack_charge(self.kwh, self.minutes, self.soc, self.unit_kw, 0.0, nan)
        self.steps: list[Step] | None = None
        """Kept here by a station that shares its power."""
        self.on_other_units: dict[float, Charge] = {}

    def lasting(self, factor: float) -> "Charge":
        """The same charge, taking `factor` times the mean duration."""
        return Charge(self.charging, self.vehicle, self.kwh, self.soc, self.to_soc, self.unit_kw, factor)

    def on_unit(self, unit_kw: float) -> "Charge":
        """The same charge on a unit of this power."""
        if unit_kw == self.unit_kw:
            return self
        if unit_kw not in self.on_other_units:
            self.on_other_units[unit_kw] = self._copy(unit_kw)
        return self.on_other_units[unit_kw]

    def resumed(self, unit_kw: float, left_kwh: float) -> "Charge":
        """The rest of this charge, on a unit of this power."""
        rest = self._copy(unit_kw)
        rest.done_min = self.useful_min(left_kwh)
        rest.minutes = rest.draw.minutes(left_kwh, inf)
        rest.record = pack_charge(self.kwh, rest.done_min + rest.minutes, self.soc, unit_kw, 0.0, nan)
        return rest

    def useful_min(self, left_kwh: float) -> float:
        """How long the charge up to `left_kwh` would have taken undisturbed."""
        return self.done_min + self.minutes - self.draw.minutes(left_kwh, inf)

    def _copy(self, unit_kw: float) -> "Charge":
        return Charge(self.charging, self.vehicle, self.kwh, self.soc, self.to_soc, unit_kw, self.factor)
