"""A charging station: its units, the power that they share, and how reliable they are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal, get_args

Sharing = Literal["equal", "first-come", "earliest-deadline", "least-laxity", "cheapest", "offline"]
SHARING_RULES: tuple[Sharing, ...] = get_args(Sharing)
PLAIN_RULES = ("equal", "first-come")
"""These look only at what each car wants now."""
BY_DEADLINE = ("earliest-deadline", "least-laxity")


@dataclass(frozen=True)
class UnitGroup:
    """Units of one power. A unit serves one car at a time."""

    count: int
    kw: float


@dataclass(frozen=True)
class Station:
    """All powers are on the car's side of the units."""

    groups: tuple[UnitGroup, ...]
    site_kw: float = math.inf
    """The most that all its cars draw together."""
    sharing: str = "equal"
    """The name of a built-in rule, or of the user's."""
    overhead_min: float = 0.0
    """The time for which a car holds its unit after the charge, without drawing."""
    efficiency: float = 1.0
    """Energy into cars over energy drawn by the site."""
    uptime: float = 1.0
    """The share of the time for which a unit works."""
    repair_hours: float = 48.0
    price_per_kwh: float | None = None
    """What drivers pay."""
    operator: str | None = None
    kind: str | None = None
    without_ccs: int = 0
    """How many of its units are known to have no CCS plug."""
    appeal: float = 1.0
    """Multiplies the weight of each itinerary that stops here."""

    @property
    def minds_prices(self) -> bool:
        """Whether its rule may hold cars back although there is power. A user's rule may do anything."""
        return self.sharing not in (*PLAIN_RULES, *BY_DEADLINE)

    @property
    def mean_kw(self) -> float:
        return sum(group.count * group.kw for group in self.groups) / self.units

    @property
    def units(self) -> int:
        return sum(group.count for group in self.groups)

    @property
    def strongest_kw(self) -> float:
        return max(group.kw for group in self.groups)

    @property
    def total_kw(self) -> float:
        """The most that it can give at once."""
        return min(self.site_kw, sum(group.count * group.kw for group in self.groups))


@dataclass(frozen=True)
class Equipment:
    """What a scenario or a plan says of one station besides its number of units. None leaves a value to `charging`."""

    groups: tuple[UnitGroup, ...] = ()
    """The units whose power is stated. Any others have `charging.kw`."""
    site_kw: float | None = None
    sharing: Sharing | None = None
    overhead_min: float | None = None
    efficiency: float | None = None
    uptime: float | None = None
    repair_hours: float | None = None
    price_per_kwh: float | None = None
    operator: str | None = None
    kind: str | None = None
    without_ccs: int | None = None
    appeal: float | None = None

    def complete(self, usual: Station) -> Station:
        """The station that has these values, and otherwise those of `usual`, whose units are all alike."""
        stated = {field.name: value for field in fields(self) if (value := getattr(self, field.name)) is not None}
        others = usual.units - sum(group.count for group in self.groups)
        if others > 0:
            stated["groups"] = (*self.groups, replace(usual.groups[0], count=others))
        return replace(usual, **stated)


def unit_for(car_kw: float, free_kws: Sequence[float]) -> float:
    """Of these powers, in rising order, a car takes the weakest that gives its full power, else the strongest."""
    for kw in free_kws:
        if kw >= car_kw:
            return kw
    return free_kws[-1]
