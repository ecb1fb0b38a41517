"""The electrical network and how stations attach to it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from roadwatt.models.arrays import Bools, Floats, Ints
from roadwatt.models.series import Constant, Series

Complexes = NDArray[np.complex128]
_NOTHING = Constant(0.0)
_NOMINAL = Constant(1.0)


@dataclass(frozen=True, eq=False)
class Feeder:
    """A balanced network in MATPOWER's conventions. Arrays run over buses or over branches.

    A branch is a pi section, per unit on `base_kva`, behind an ideal transformer at its `tail`. One without any
    impedance is a switch. There may be several substations, with or without branches between their parts.
    """

    buses: Ints
    """The buses' numbers as in the file. `tail`, `head` and `standby_bus` are positions in this array."""
    source_v_pu: Floats
    """The voltage of a substation, which supplies whatever power is needed; NaN at the other buses."""
    source_deg: Floats
    base_kva: float
    load_kw: Floats
    load_kvar: Floats
    generation_kw: Floats
    """Fixed output away from the substations; `load_profile` does not scale it."""
    generation_kvar: Floats
    held_v_pu: Floats
    """The voltage that a generator holds; NaN elsewhere and at the substations."""
    held_min_kvar: Floats
    """At this reactive output, or at `held_max_kvar`, the generator lets its voltage go."""
    held_max_kvar: Floats
    shunt_kw: Floats
    """Consumed at 1 pu."""
    shunt_kvar: Floats
    """Injected at 1 pu, so a capacitor is positive."""
    tail: Ints
    head: Ints
    r_pu: Floats
    x_pu: Floats
    g_pu: Floats
    """Total shunt conductance, half at each end; `b_pu` likewise."""
    b_pu: Floats
    ratio: Floats
    """1 for a line."""
    shift_deg: Floats
    closed: Bools
    standby_bus: Ints
    """For a branch that is open at one end only, the bus that still energises it; else -1."""
    rating_kva: Floats
    """inf where there is none."""
    tail_rated_v_pu: Floats
    """Where the rating is one of current, the voltage at which that current is `rating_kva`; else NaN."""
    head_rated_v_pu: Floats

    @cached_property
    def index(self) -> dict[int, int]:
        return {bus: position for position, bus in enumerate(self.buses.tolist())}

    @property
    def substations(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.source_v_pu))

    @property
    def is_switch(self) -> Bools:
        return np.asarray((self.r_pu == 0) & (self.x_pu == 0))

    @property
    def energised(self) -> Bools:
        """The branches that are normally connected at one end or both, and so can lose power."""
        return self.closed | (self.standby_bus >= 0)

    def scaled(self, scale: float) -> "Feeder":
        """That many such feeders side by side: the same voltages, with every power multiplied."""
        return replace(
            self,
            base_kva=self.base_kva * scale,
            load_kw=self.load_kw * scale,
            load_kvar=self.load_kvar * scale,
            generation_kw=self.generation_kw * scale,
            generation_kvar=self.generation_kvar * scale,
            held_min_kvar=self.held_min_kvar * scale,
            held_max_kvar=self.held_max_kvar * scale,
            shunt_kw=self.shunt_kw * scale,
            shunt_kvar=self.shunt_kvar * scale,
            rating_kva=self.rating_kva * scale,
        )

    def branches_between(self, bus: int, other: int) -> Ints:
        """The closed branches that join two bus numbers, either way round."""
        tail = self.buses[self.tail]
        head = self.buses[self.head]
        return np.flatnonzero(self.closed & (((tail == bus) & (head == other)) | ((tail == other) & (head == bus))))

    def parts(self, branches: Bools) -> Ints:
        """A label for each bus, counted from 0, which is the same for buses that these branches join."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import connected_components

        size = len(self.buses)
        if not branches.any():
            return np.arange(size)
        links = csr_matrix((np.ones(branches.sum()), (self.tail[branches], self.head[branches])), shape=(size, size))
        return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)

    def live(self, closed: Bools) -> Bools:
        """The buses that a substation reaches through the `closed` branches."""
        part = self.parts(closed)
        return np.isin(part, part[self.substations])

    @cached_property
    def normally_live(self) -> Bools:
        """With the branches as the file has them."""
        return self.live(self.closed)

    def admittances(self) -> tuple[Complexes, Complexes, Complexes, Complexes]:
        """Each branch's current into its tail for 1 pu at the tail and at the head; then the same into its head."""
        series = 1 / np.where(self.is_switch, np.inf, self.r_pu + 1j * self.x_pu).astype(np.complex128)
        own: Complexes = series + (self.g_pu + 1j * self.b_pu) / 2
        turns = self.ratio * np.exp(1j * np.radians(self.shift_deg))
        return np.asarray(own / self.ratio**2), np.asarray(-series / turns.conj()), np.asarray(-series / turns), own

    def standby_admittance(self) -> Complexes:
        """What each branch draws at its `standby_bus`, per unit: a cable's charging, a transformer's iron loss."""
        tail_tail, tail_head, head_tail, head_head = self.admittances()
        at_tail = self.standby_bus == self.tail
        near = np.where(at_tail, tail_tail, head_head)
        far = np.where(at_tail, head_head, tail_tail)
        return np.where(self.standby_bus >= 0, near - tail_head * head_tail / np.where(far == 0, 1, far), 0)


@dataclass(frozen=True, eq=False)
class Grid:
    feeder: Feeder
    """Already scaled."""
    buses: Mapping[str, int] = field(default_factory=dict)
    """The bus number of each node or site on this feeder. The others draw from a grid that is not modelled."""
    load_profile: Series = _NOMINAL
    extra_load_kw: Series = _NOTHING
    extra_load_kvar: Series = _NOTHING
    import_max_kw: float = math.inf
    """At each substation, like the next two."""
    import_max_kvar: float = math.inf
    export_max_kw: float = math.inf
    v_min_pu: float = 0.9
    v_max_pu: float = 1.1
    protect: bool = False

    def attached(self, sites: Sequence[str]) -> Floats:
        """A row for each site, with 1 at its bus; all 0 for a site on another grid."""
        matrix = np.zeros((len(sites), len(self.feeder.buses)))
        for row, site in enumerate(sites):
            if site in self.buses:
                matrix[row, self.feeder.index[self.buses[site]]] = 1
        return matrix

    def own_load(self, profile: Floats, extra_kw: Floats, extra_kvar: Floats) -> tuple[Floats, Floats]:
        """The feeder's load without stations, in kW and kvar: a row for each given value, a column for each bus."""
        feeder = self.feeder
        loaded = (feeder.load_kw != 0) | (feeder.load_kvar != 0)
        return (
            np.outer(profile, feeder.load_kw) + np.outer(extra_kw, loaded),
            np.outer(profile, feeder.load_kvar) + np.outer(extra_kvar, loaded),
        )
