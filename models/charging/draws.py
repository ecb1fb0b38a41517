"""How one charge takes its power: steadily, or along a curve. `cap_kw` is any further limit on that power."""

from itertools import pairwise

from roadwatt.models.charging.power_curve import PowerCurve

Step = tuple[float, float, float]
"""A part of a charge at constant power: its kWh, its kW, and the kWh that follow it."""

_TINY = 1e-9


class SteadyDraw:
    """A charge at constant power."""

    __slots__ = ("_kw",)
    tapers = False

    def __init__(self, kw: float) -> None:
        self._kw = kw

    def highest_kw(self, left_kwh: float) -> float:
        """The highest power that is yet to be drawn."""
        return self._kw

    def minutes(self, left_kwh: float, cap_kw: float) -> float:
        """The time that the last `left_kwh` take."""
        return 60 * left_kwh / min(self._kw, cap_kw) if self._kw else 0.0

    def left_kwh(self, minutes_to_go: float, cap_kw: float) -> float:
        """The inverse of `minutes`."""
        return (self._kw if self._kw < cap_kw else cap_kw) * minutes_to_go / 60.0

    def steps(self, left_kwh: float, ratio: float) -> list[Step]:
        """The last `left_kwh` in steps over which the power changes by at most `ratio`. Each takes its true time."""
        return [(left_kwh, max(self._kw, _TINY), 0.0)]


class TaperedDraw:
    """A charge that follows a curve up to `to_soc`, with the methods of `SteadyDraw`."""

    tapers = True

    def __init__(self, curve: PowerCurve, battery_kwh: float, to_soc: float) -> None:
        self._curve = curve
        self._battery_kwh = battery_kwh
        self._to_soc = to_soc

    def highest_kw(self, left_kwh: float) -> float:
        return self._curve.highest_kw_from(self._to_soc - left_kwh / self._battery_kwh)

    def minutes(self, left_kwh: float, cap_kw: float) -> float:
        curve = self._curve.capped(cap_kw)
        soc = self._to_soc - left_kwh / self._battery_kwh
        return (curve.hours_to(self._to_soc) - curve.hours_to(soc)) * 60 * self._battery_kwh

    def left_kwh(self, minutes_to_go: float, cap_kw: float) -> float:
        curve = self._curve.capped(cap_kw)
        soc = curve.soc_after(curve.hours_to(self._to_soc) - minutes_to_go / (60 * self._battery_kwh))
        return (self._to_soc - soc) * self._battery_kwh

    def steps(self, left_kwh: float, ratio: float) -> list[Step]:
        end = self._to_soc
        start = end - max(left_kwh / self._battery_kwh, _TINY)
        socs = [start, *(soc for soc in self._curve.cuts(ratio) if start + _TINY < soc < end - _TINY), end]
        hours = map(self._curve.hours_to, socs)
        return [
            ((high - low) * self._battery_kwh, (high - low) / (later - earlier), (end - high) * self._battery_kwh)
            for (low, earlier), (high, later) in pairwise(zip(socs, hours, strict=True))
        ]


Draw = SteadyDraw | TaperedDraw
