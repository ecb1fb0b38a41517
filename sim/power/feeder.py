"""The feeder in each slot: the `grid`, `buses` and `lines` tables."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from roadwatt.models.arrays import Floats, Ints, Sink
from roadwatt.models.clock import Clock
from roadwatt.models.grid.feeder import Grid
from roadwatt.models.grid.limits import Limits
from roadwatt.models.grid.outages import Outages, switching_states
from roadwatt.models.grid.power_flow import Flows, solver_for
from roadwatt.models.streams import Streams

_BUS_SLOTS_AT_ONCE = 16_384
_TOLERANCE = 1e-6
_BY_SLOT = ("converged", "loss_kw", "v_min_pu", "v_max_pu", "v_deviation_pu", "import_kw", "import_kvar")
_BY_PLACE = ("v_pu", "line_loss_kw", "line_kva", "line_rated_kva")
Solution = dict[str, NDArray[Any]]
"""The figures of `Flows` for a batch of slots, and in `within` whether each keeps every limit."""


class FeederSlots:
    """Power flows feed nothing back, so the slots' loads are gathered and solved in batches."""

    def __init__(
        self, grid: Grid, clock: Clock, sites: Sequence[str], streams: Streams, outages: Outages, sink: Sink
    ) -> None:
        self._grid = grid
        self._clock = clock
        self._outages = outages
        self._sink = sink
        series = {"profile": grid.load_profile, "kw": grid.extra_load_kw, "kvar": grid.extra_load_kvar}
        self.own_load = grid.own_load(
            *(values.draw(self._clock, streams.generator("loads", "feeder", key)) for key, values in series.items())
        )
        self._site_buses = grid.attached(sites)
        self._limits = Limits(grid)
        self._pending: list[tuple[Floats, Floats]] = []
        self._solved = 0
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._v_min_pu = np.nan

    def close_slot(self, site_kw: Floats, cars_kw: Floats) -> None:
        """`site_kw` is what each site drew from its bus, and `cars_kw` what its chargers used."""
        self._pending.append((site_kw, cars_kw))
        if len(self._pending) * len(self._grid.feeder.buses) >= _BUS_SLOTS_AT_ONCE:
            self._flush()

    def finish(self) -> dict[str, float]:
        """The figures of the horizon. A slot without a power flow counts as under-voltage, and adds no losses."""
        self._flush()
        sums = self._sums
        slots = min(self._solved, self._clock.slots)
        totals = {key: sums[key] for key in ("loss_kwh", "added_loss_kwh", "added_deviation_pu_hours")}
        if slots and sums["slots_not_converged"] == slots:
            totals = dict.fromkeys(totals, np.nan)
        counts = {key: sums[key] for key in ("slots_over_limits", "slots_not_converged", "late_slots_over_limits")}
        return totals | counts | {"v_min_pu": self._v_min_pu, "under_voltage_share": sums["low"] / max(slots, 1)}

    def _flush(self) -> None:
        if not self._pending:
            return
        slots = self._solved + np.arange(len(self._pending))
        site_kw, cars_kw = (np.array(kw).reshape(len(slots), -1) for kw in zip(*self._pending, strict=True))
        own_kw = self.own_load[0][slots]
        kvar = self.own_load[1][slots]
        load_kw = own_kw + site_kw @ self._site_buses
        flow = self._solve(slots, load_kw, kvar)
        base = self._solve(slots, own_kw, kvar)
        self._write(slots, load_kw, flow, base)
        share = self._clock.within_horizon(slice(self._solved, self._solved + len(slots)))
        self._count_horizon(share, flow, base)
        if (late := share < 1).any() and not self._clock.warm_up_min:
            without_cars = self._solve(slots[late], (load_kw - cars_kw @ self._site_buses)[late], kvar[late])
            self._count_last_cars(1 - share[late], {key: values[late] for key, values in flow.items()}, without_cars)
        self._solved += len(slots)
        self._pending = []

    def _count_horizon(self, share: Floats, flow: Solution, base: Solution) -> None:
        """`share` is the part of each slot that lies within the horizon."""
        inside = share > 0
        hours = share * self._clock.slot_hours
        converged = flow["converged"]
        self._add("loss_kwh", flow["loss_kw"] * hours)
        self._add_difference(hours, flow, base)
        self._add("low", inside & (~converged | (flow["v_min_pu"] < self._grid.v_min_pu - _TOLERANCE)))
        self._add("slots_over_limits", inside & converged & ~flow["within"])
        self._add("slots_not_converged", inside & ~converged)
        self._v_min_pu = float(np.fmin.reduce(flow["v_min_pu"][inside], initial=self._v_min_pu))

    def _count_last_cars(self, share: Floats, flow: Solution, without_cars: Solution) -> None:
        """Cars that left within the horizon may charge after it. A plan pays for what they add, and so does a run."""
        self._add_difference(share * self._clock.slot_hours, flow, without_cars)
        self._add("late_slots_over_limits", (share == 1) & without_cars["within"] & ~flow["within"])

    def _add_difference(self, hours: Floats, flow: Solution, base: Solution) -> None:
        self._add("added_loss_kwh", (flow["loss_kw"] - base["loss_kw"]) * hours)
        self._add("added_deviation_pu_hours", (flow["v_deviation_pu"] - base["v_deviation_pu"]) * hours)

    def _add(self, key: str, amounts: NDArray[Any]) -> None:
        self._sums[key] += float(np.nansum(amounts))

    def _write(self, slots: Ints, load_kw: Floats, flow: Solution, base: Solution) -> None:
        feeder = self._grid.feeder
        by_slot = {key: flow[key] for key in _BY_SLOT} | {"within_limits": flow["within"]}
        self._sink.write("grid", {"slot": slots, **by_slot, "base_loss_kw": base["loss_kw"]})
        buses = {
            "slot": np.repeat(slots, len(feeder.buses)),
            "bus": np.tile(feeder.buses, len(slots)),
            "live": flow["live"].ravel(),
            "v_pu": flow["v_pu"].ravel(),
            "load_kw": (load_kw * flow["live"]).ravel(),
        }
        self._sink.write("buses", buses)
        used = feeder.energised
        rating_kva = np.where(np.isfinite(feeder.rating_kva), feeder.rating_kva, np.nan)
        lines = {
            "slot": np.repeat(slots, used.sum()),
            "from_bus": np.tile(feeder.buses[feeder.tail[used]], len(slots)),
            "to_bus": np.tile(feeder.buses[feeder.head[used]], len(slots)),
            "loss_kw": flow["line_loss_kw"][:, used].ravel(),
            "base_loss_kw": base["line_loss_kw"][:, used].ravel(),
            "flow_kva": flow["line_kva"][:, used].ravel(),
            "loading_share": (flow["line_rated_kva"] / rating_kva)[:, used].ravel(),
        }
        self._sink.write("lines", lines)

    def _solve(self, slots: Ints, load_kw: Floats, load_kvar: Floats) -> Solution:
        parts: list[Flows] = []
        positions: list[int] = []
        for closed, rows in switching_states(self._outages.closed[slots]):
            parts.append(solver_for(self._grid.feeder, closed).solve(load_kw[rows], load_kvar[rows]))
            positions += rows
        order = np.argsort(positions)
        solved = {key: np.concatenate([getattr(part, key) for part in parts])[order] for key in _BY_SLOT + _BY_PLACE}
        solved["live"] = np.concatenate([np.broadcast_to(part.live, part.v_pu.shape) for part in parts])[order]
        within = [(self._limits.excess(part) <= _TOLERANCE).all(axis=1) for part in parts]
        return solved | {"within": np.concatenate(within)[order]}
