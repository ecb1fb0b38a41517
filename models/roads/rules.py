"""Rules on how far apart stations may be, and on what a station needs in order to count."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from roadwatt.models.charging.station import Station, UnitGroup

_TOLERANCE_KW = 1e-6


@dataclass(frozen=True)
class Rules:
    """They apply to the links of `Roads.regulated`."""

    max_gap_km: float
    min_units: int = 1
    min_kw: float = 0.0
    """The power that each of the `min_units` must have."""
    min_site_kw: float = 0.0
    max_off_km: float = 3.0
    """A station on another road counts at each junction with a regulated road that is this near by road."""
    name: str = ""
    """Of the preset, if they are one."""
    per_direction: bool = False
    plug: Literal["ccs"] | None = None
    """Units that are known to lack it do not count."""

    def doubled(self) -> "Rules":
        """For one station that is to count in both directions."""
        return replace(self, min_units=2 * self.min_units, min_site_kw=2 * self.min_site_kw)

    def stricter(self) -> "Rules":
        """As the text of the preset's regulation has it."""
        if self.name.startswith("afir"):
            return replace(self, per_direction=True)
        return replace(self, plug="ccs") if self.name == "nevi" else self

    def qualifies(self, station: Station) -> bool:
        """Whether a station counts. No unit is stronger than the site's own limit."""
        station = self._usable(station)
        least_kw = self.min_kw - _TOLERANCE_KW
        strong = sum(group.count for group in station.groups if min(group.kw, station.site_kw) >= least_kw)
        return strong >= self.min_units and station.total_kw >= self.min_site_kw - _TOLERANCE_KW

    def units_to_add(self, station: Station, kw: float) -> int | None:
        """The fewest further units of `kw` with which a station counts, or None if no number will do.

        For a new site, give a station without groups.
        """
        station = self._usable(station)
        strong = sum(group.count for group in station.groups if group.kw >= self.min_kw - _TOLERANCE_KW)
        lacking_kw = self.min_site_kw - sum(group.count * group.kw for group in station.groups)
        count = max(self.min_units - strong, math.ceil((lacking_kw - _TOLERANCE_KW) / kw), 0)
        larger = Station((*station.groups, UnitGroup(count, kw)), station.site_kw)
        return count if self.qualifies(larger) else None

    def _usable(self, station: Station) -> Station:
        """Without the units that lack the plug. Which they are is not known, so they are taken as the strongest."""
        lacking = station.without_ccs if self.plug else 0
        groups = []
        for group in sorted(station.groups, key=lambda group: -group.kw):
            groups.append(UnitGroup(max(group.count - lacking, 0), group.kw))
            lacking = max(lacking - group.count, 0)
        return Station(tuple(groups), station.site_kw)

    def __str__(self) -> str:
        units = "1 unit" if self.min_units == 1 else f"{self.min_units} units"
        power = f" of {self.min_kw:,g} kW" if self.min_kw else ""
        site = f" and {self.min_site_kw:,g} kW in all" if self.min_site_kw else ""
        preset = f" ({self.name})" if self.name else ""
        each = " in each direction" if self.per_direction else ""
        plug = " with a CCS plug" if self.plug else ""
        return f"a station every {self.max_gap_km:.4g} km{each}, with at least {units}{power}{plug}{site}{preset}"


PRESETS = {
    rules.name: rules
    for rules in (
        # Regulation (EU) 2023/1804, Articles 3(4) and 4(1), for the core network.
        Rules(60, 1, 150, 400, name="afir-2025"),
        Rules(60, 2, 150, 600, name="afir-2027"),
        Rules(60, 2, 350, 3600, name="afir-trucks-2030"),
        # 23 CFR 680.106. The 50 miles, and the mile from the road, come from guidance that was withdrawn in 2025.
        Rules(50 * 1.609344, 4, 150, 600, 1.609344, name="nevi"),
    )
}
