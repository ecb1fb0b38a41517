"""How long a charge takes."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.appeal import AppealRule
from roadwatt.models.charging.draws import Draw, SteadyDraw, TaperedDraw
from roadwatt.models.charging.power_curve import PowerCurve, power_curve, standard_taper
from roadwatt.models.charging.sharing import SharingChoice
from roadwatt.models.charging.station import Equipment, Station, UnitGroup
from roadwatt.models.traffic.vehicles import Vehicle


@dataclass(frozen=True)
class Charging:
    """`fixed` and `exponential` take `minutes` (on average); `power` and `curve` follow from `kw` and the energy."""

    model: Literal["fixed", "exponential", "power", "curve"] = "fixed"
    minutes: float = 20.0
    kw: float = 150.0
    to_soc: float = 1.0
    # What a station has unless its own `Equipment` says otherwise.
    site_kw: float = Station.site_kw
    sharing: str = Station.sharing
    overhead_min: float = Station.overhead_min
    efficiency: float = Station.efficiency
    uptime: float = Station.uptime
    repair_hours: float = Station.repair_hours
    price_per_kwh: float | None = Station.price_per_kwh
    appeal_rule: AppealRule | None = None
    sharing_rule: SharingChoice | None = None
    when_short: Literal["pause", "share"] = "pause"
    """What a station without `site_kw` does under a ceiling on its supply."""
    max_idle_min: float = math.inf
    """A car that would stay leaves this long after it is full."""

    def station(self, units: int, own: Equipment | None = None) -> Station:
        """A station of that many units, with its own equipment if it has any."""
        usual = Station(
            (UnitGroup(units, self.kw),),
            self.site_kw,
            self.sharing,
            self.overhead_min,
            self.efficiency,
            self.uptime,
            self.repair_hours,
            self.price_per_kwh,
        )
        station = own.complete(usual) if own else usual
        return (
            replace(station, appeal=station.appeal * self.appeal_rule.factor(station)) if self.appeal_rule else station
        )

    @property
    def by_power(self) -> bool:
        """Whether the powers of units and cars decide how long a charge takes."""
        return self.model in ("power", "curve")

    def mean_minutes(
        self,
        vehicle: Vehicle,
        energy_kwh: Floats,
        unit_kw: float | None = None,
        cap_kw: float = math.inf,
        unfilled_kwh: Floats | float = 0.0,
    ) -> Floats:
        """The expected duration, without overhead, of charges that end `unfilled_kwh` short of `to_soc`.

        The unit has `unit_kw`, or else `kw`. `cap_kw` is a further limit, such as a share of the site's power.
        """
        unit_kw = unit_kw or self.kw
        if not self.by_power:
            return np.maximum(float(self.minutes), energy_kwh * (60 / cap_kw))
        if self.model == "power":
            return energy_kwh * (60 / min(unit_kw, vehicle.peak_kw, cap_kw))
        curve = curve_on_unit(vehicle, unit_kw).capped(cap_kw)
        end = self.to_soc - np.asarray(unfilled_kwh) / vehicle.battery_kwh
        socs = np.clip(end - energy_kwh / vehicle.battery_kwh, 0, 1)
        end_hours = curve.hours_to_each(np.maximum(end, 0)) if np.any(unfilled_kwh) else curve.hours_to(self.to_soc)
        return np.asarray(np.maximum(end_hours - curve.hours_to_each(socs), 0) * (60 * vehicle.battery_kwh))

    def draw(self, vehicle: Vehicle, energy_kwh: float, unit_kw: float, to_soc: float, factor: float = 1.0) -> Draw:
        """How one charge takes its power. Under `exponential`, `factor` is its duration over the mean."""
        if self.model == "curve":
            return TaperedDraw(curve_on_unit(vehicle, unit_kw), vehicle.battery_kwh, to_soc)
        if self.model == "power":
            return SteadyDraw(min(unit_kw, vehicle.peak_kw))
        return SteadyDraw(60 * energy_kwh / (self.minutes * factor) if factor else 0.0)

    def most_kw(self, vehicle: Vehicle, unit_kw: float | None = None) -> float:
        """The most that such a vehicle can ever draw. An exponential duration can be as short as one likes."""
        if self.model == "fixed":
            return 60 * self.to_soc * vehicle.battery_kwh / self.minutes
        return math.inf if self.model == "exponential" else min(unit_kw or self.kw, vehicle.peak_kw)


def curve_on_unit(vehicle: Vehicle, unit_kw: float) -> PowerCurve:
    """The lesser of the unit's power and the car's own. A car that states no power tapers from the unit's."""
    own = vehicle.curve or standard_taper(vehicle.max_kw if math.isfinite(vehicle.max_kw) else unit_kw)
    return power_curve(own, min(unit_kw, vehicle.max_kw))
