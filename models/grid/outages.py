"""Outages of stations and lines, drawn onto the slot clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roadwatt.models.arrays import Bools, Columns, Floats
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.errors import InputError
from roadwatt.models.grid.feeder import Grid
from roadwatt.models.streams import Streams

_YEAR_MIN = 365 * DAY_MIN


@dataclass(frozen=True)
class FixedOutage:
    start_min: float
    minutes: float


@dataclass(frozen=True)
class Failures:
    """Poisson failures with exponential repair times, in their steady state from the start."""

    per_year: float
    mean_min: float


@dataclass(frozen=True)
class Availability:
    """Connected in each slot with this probability, independently."""

    share: float


@dataclass(frozen=True)
class OutageRule:
    """Strikes `stations` or `lines` (pairs of bus numbers), each on its own. None means all of them."""

    timing: FixedOutage | Failures | Availability
    stations: tuple[str, ...] | None = ()
    lines: tuple[tuple[int, int], ...] | None = ()


@dataclass(frozen=True, eq=False)
class Outages:
    """One replication's outages; matrices have a row for each of the clock's `max_slots` slots."""

    clock: Clock
    down: dict[str, Bools]
    """By target, for those that fail at all."""
    connected: Bools
    """A column for each site: False when it is out itself or its bus is dead."""
    closed: Bools
    """A column for each branch of the feeder."""
    stretch: float = 1.0
    """The time that failures take in whole slots, over the time that they would take by the minute."""

    def summary(self) -> dict[str, float]:
        """The columns of `summary`, over the horizon."""
        hours = self.clock.hours_within_horizon
        return {"islanded_hours": float(hours @ (~self.connected).sum(axis=1)), "outage_stretch": self.stretch}

    @cached_property
    def reconnect_min(self) -> Floats:
        """For each slot and site, the start of the first slot from then on in which it is connected."""
        edges = self.clock.edges_min
        starts = np.where(self.connected, edges[:-1, None], edges[-1])
        return np.minimum.accumulate(starts[::-1], axis=0)[::-1]

    def rows(self, slots: int) -> Columns:
        """The `outages` table of a run of that many slots. Outages of one target that touch are one outage."""
        found = []
        for target, down in self.down.items():
            edges = np.flatnonzero(np.diff(down, prepend=False, append=False)).reshape(-1, 2)
            found += [(start, end, target) for start, end in edges.tolist() if start < slots]
        found.sort()
        return {
            "target": np.array([target for _, _, target in found], dtype=object),
            "start_min": np.array([start for start, _, _ in found]) * float(self.clock.slot_min),
            "end_min": np.array([end for _, end, _ in found]) * float(self.clock.slot_min),
        }


def draw_outages(
    rules: Sequence[OutageRule], clock: Clock, sites: Sequence[str], grid: Grid | None, streams: Streams
) -> Outages:
    connected = np.ones((clock.max_slots, len(sites)), dtype=bool)
    normal = grid.feeder.closed if grid else np.zeros(0, dtype=bool)
    closed = np.tile(normal, (clock.max_slots, 1))
    down: dict[str, Bools] = {}
    repeats: dict[tuple[str, ...], int] = {}
    exact_min: list[float] = []
    rounded_min: list[float] = []

    def strike(rule: OutageRule, kind: str, target: str) -> Bools:
        # Keyed by what is struck and how, so that adding a rule leaves the draws of the others alone.
        key = (kind, target, type(rule.timing).__name__)
        repeats[key] = repeats.get(key, 0) + 1
        spells = _spells_min(rule.timing, clock, streams.generator("outages", *key, repeats[key]))
        slots = np.zeros(clock.max_slots, dtype=bool)
        for start_min, end_min in spells:
            first, last = _whole_slots(start_min, end_min, clock)
            slots[first:last] = True
            if start_min < clock.horizon_min:
                exact_min.append(min(end_min, clock.horizon_min) - start_min)
                rounded_min.append(max(min(last * clock.slot_min, clock.horizon_min) - first * clock.slot_min, 0))
        if slots.any():
            down[target] = down.get(target, False) | slots
        return slots

    for rule in rules:
        for site in sites if rule.stations is None else rule.stations:
            if site not in sites:
                raise InputError(f"outages: there is no station at {site!r}. The stations are {', '.join(sites)}.")
            connected[strike(rule, "station", site), sites.index(site)] = False
        if grid:
            feeder = grid.feeder
            every = zip(
                feeder.buses[feeder.tail[normal]].tolist(), feeder.buses[feeder.head[normal]].tolist(), strict=True
            )
            for low, high in sorted({(min(ends), max(ends)) for ends in (every if rule.lines is None else rule.lines)}):
                slots = strike(rule, "line", f"line {low}-{high}")
                closed[np.ix_(slots, feeder.branches_between(low, high))] = False
    if grid:
        _island_dead_buses(connected, closed, sites, grid)
    return Outages(clock, down, connected, closed, sum(rounded_min) / sum(exact_min) if sum(exact_min) else 1.0)


def expected_stretch(timing: FixedOutage | Failures | Availability, clock: Clock) -> float:
    """How many times as long such outages last in whole slots as stated.

    Rounding both ends of a random outage is fair, but one that rounds to nothing still takes a slot. With a mean of
    m slots that happens with probability 1 - m (1 - exp(-1 / m)).
    """
    if isinstance(timing, Failures):
        slots = timing.mean_min / clock.slot_min
        return 1 / slots + math.exp(-1 / slots) if timing.per_year else 1.0
    if isinstance(timing, FixedOutage) and timing.start_min + timing.minutes <= clock.horizon_min:
        first, last = _whole_slots(timing.start_min, timing.start_min + timing.minutes, clock)
        return (last - first) * clock.slot_min / timing.minutes
    return 1.0


def switching_states(closed: Bools) -> list[tuple[Bools, list[int]]]:
    """The distinct rows of `closed`, each with the positions where it stands."""
    positions: dict[bytes, list[int]] = {}
    for position, row in enumerate(closed):
        positions.setdefault(row.tobytes(), []).append(position)
    return [(closed[rows[0]], rows) for rows in positions.values()]


def _island_dead_buses(connected: Bools, closed: Bools, sites: Sequence[str], grid: Grid) -> None:
    attached = [column for column, site in enumerate(sites) if site in grid.buses]
    buses = [grid.feeder.index[grid.buses[sites[column]]] for column in attached]
    for state, slots in switching_states(closed) if attached else ():
        connected[np.ix_(slots, attached)] &= grid.feeder.live(state)[buses]


def _whole_slots(start_min: float, end_min: float, clock: Clock) -> tuple[int, int]:
    """The first slot of an outage and the one after its last: both ends are rounded, and it takes at least one."""
    first, last = (math.floor(min(t / clock.slot_min, clock.max_slots) + 0.5) for t in (start_min, end_min))
    return first, max(last, first + 1)


def _spells_min(
    timing: FixedOutage | Failures | Availability, clock: Clock, generator: np.random.Generator
) -> list[tuple[float, float]]:
    """When each outage of one target starts and ends."""
    if isinstance(timing, FixedOutage):
        return [(timing.start_min, timing.start_min + timing.minutes)]
    if isinstance(timing, Availability):
        down = generator.random(clock.max_slots) >= timing.share
        edges = np.flatnonzero(np.diff(down, prepend=False, append=False)).reshape(-1, 2) * clock.slot_min
        return [(start_min, end_min) for start_min, end_min in edges.tolist()]
    if not timing.per_year:
        return []
    spells = []
    between_min = _YEAR_MIN / timing.per_year
    if generator.random() < -math.expm1(-timing.mean_min / between_min):
        spells.append((0.0, generator.exponential(timing.mean_min)))
    now_min = 0.0
    while (now_min := now_min + generator.exponential(between_min)) < clock.max_slots * clock.slot_min:
        spells.append((now_min, now_min + generator.exponential(timing.mean_min)))
    return spells
