"""The microgrids' equipment, as arrays over the sites."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.microgrids import Site


@dataclass(frozen=True, eq=False)
class Sizes:
    """Read-only arrays with a value for each site. Limits are energies for one slot, measured outside the battery."""

    names: tuple[str, ...]
    battery_kwh: Floats
    start_kwh: Floats
    charge_kwh: Floats
    discharge_kwh: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    link_kwh: Floats
    grid_kwh: Floats
    wear_per_kwh: Floats
    """For each kWh that a battery delivers."""

    def __post_init__(self) -> None:
        for values in vars(self).values():
            if isinstance(values, np.ndarray):
                values.flags.writeable = False

    def __len__(self) -> int:
        return len(self.names)


def size_sites(names: Sequence[str], sites: Sequence[Site], scale: Floats, slot_hours: float) -> Sizes:
    """`scale` multiplies each site's kW and kWh."""

    def of(key: str) -> Floats:
        return np.array([getattr(site, key) for site in sites], dtype=np.float64)

    battery_kwh = of("battery_kwh") * scale
    hours = slot_hours * scale
    return Sizes(
        names=tuple(names),
        battery_kwh=battery_kwh,
        start_kwh=battery_kwh * of("start_level"),
        charge_kwh=np.minimum(of("charge_kw") * hours, battery_kwh / of("charge_efficiency")),
        discharge_kwh=np.minimum(of("discharge_kw") * hours, battery_kwh * of("discharge_efficiency")),
        charge_efficiency=of("charge_efficiency"),
        discharge_efficiency=of("discharge_efficiency"),
        link_kwh=of("link_kw") * hours,
        grid_kwh=of("grid_kw") * hours,
        wear_per_kwh=of("wear_per_kwh"),
    )


def without_batteries(sizes: Sizes) -> Sizes:
    none = np.zeros(len(sizes))
    return replace(sizes, battery_kwh=none, start_kwh=none, charge_kwh=none, discharge_kwh=none)
