"""The feeder's limits on voltage, on its substations and on its lines."""

import math

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.grid.feeder import Grid
from roadwatt.models.grid.power_flow import Flows

COLLAPSE = "the feeder cannot carry the load at any voltage"
_NOTICEABLE = 1e-4
_SUBSTATION_KEYS = ("import_max_kw", "import_max_kvar", "export_max_kw")


class Limits:
    """The grid's limits as one vector: a flow keeps them where its `stress` is at most `most`.

    The slices name its parts. Those of voltage run over the buses that are normally live.
    """

    def __init__(self, grid: Grid) -> None:
        feeder = grid.feeder
        self._grid = grid
        self._live = np.flatnonzero(feeder.normally_live)
        parts = [np.full(len(self._live), -grid.v_min_pu), np.full(len(self._live), grid.v_max_pu)]
        parts += [np.full(len(feeder.substations), float(getattr(grid, key))) for key in _SUBSTATION_KEYS]
        parts.append(feeder.rating_kva)
        ends = np.cumsum([len(part) for part in parts]).tolist()
        slices = map(slice, [0, *ends], ends)
        self.low_voltage, self.high_voltage, self.import_kw, self.import_kvar, self.export_kw, self.ratings = slices
        self.most: Floats = np.concatenate(parts)
        self.scale: Floats = np.maximum(np.abs(np.nan_to_num(self.most, posinf=1)), 1)
        self.pushed = np.ones(len(self.most), dtype=bool)
        """Load only eases the limits on high voltage and on export."""
        self.pushed[self.high_voltage] = self.pushed[self.export_kw] = False

    def stress(self, flows: Flows) -> Floats:
        """A row for each load case."""
        v_pu = flows.v_pu[:, self._live]
        import_kw = flows.substation_kw
        return np.hstack([-v_pu, v_pu, import_kw, flows.substation_kvar, -import_kw, flows.line_rated_kva])

    def excess(self, flows: Flows) -> Floats:
        """By what fraction each finite limit is passed, NaN without a solution. Buses that are cut off have none."""
        applies = np.isfinite(self.most)
        applies[: self.high_voltage.stop] &= np.tile(flows.live[self._live], 2)
        return np.asarray((self.stress(flows)[:, applies] - self.most[applies]) / self.scale[applies])

    def worst(self, flows: Flows, most: Floats) -> tuple[str, float]:
        """The limit that is passed by most, and by what fraction."""
        if not flows.converged.all():
            return COLLAPSE, math.inf
        stress = self.stress(flows).max(axis=0)
        excess = (stress - most) / self.scale
        limit = int(excess.argmax())
        reached = f", reaching {self._figure(limit, stress[limit])}" if excess[limit] > _NOTICEABLE else ""
        return self.describe(limit) + reached, float(excess[limit])

    def describe(self, limit: int) -> str:
        grid = self._grid
        feeder = self._grid.feeder
        if limit < self.high_voltage.stop:
            bus = feeder.buses[self._live[limit % len(self._live)]]
            if limit < self.low_voltage.stop:
                return f"the voltage at bus {bus} goes below grid.v_min_pu ({grid.v_min_pu:g})"
            return f"the voltage at bus {bus} goes above grid.v_max_pu ({grid.v_max_pu:g})"
        if limit < self.ratings.start:
            key, substation = divmod(limit - self.import_kw.start, len(feeder.substations))
            which = f" at bus {feeder.buses[feeder.substations[substation]]}" if len(feeder.substations) > 1 else ""
            return f"the substation{which} passes grid.{_SUBSTATION_KEYS[key]} ({self.most[limit]:,g})"
        line = limit - self.ratings.start
        ends = f"{feeder.buses[feeder.tail[line]]}-{feeder.buses[feeder.head[line]]}"
        if np.isnan(feeder.tail_rated_v_pu[line]):
            return f"line {ends} passes its rating ({self.most[limit]:,.0f} kVA)"
        return f"line {ends} passes its rated current ({self.most[limit]:,.0f} kVA at its rated voltage)"

    def _figure(self, limit: int, stress: float) -> str:
        """A limit's stress as the figure that a user knows."""
        if limit < self.high_voltage.stop:
            return f"{abs(stress):.4f} pu"
        if limit >= self.ratings.start:
            return f"{stress / self.most[limit]:.1%} of it"
        return f"{stress:,.0f} {'kvar' if self.import_kvar.start <= limit < self.import_kvar.stop else 'kW'}"
