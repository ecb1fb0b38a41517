"""The kinds of case in the standard suite: each is one station whose waits theory knows."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.preparation import prepare
from roadwatt.models.queues import (
    FluidWaits,
    RandomWaits,
    erlang_c_wait_min,
    failing_units_wait_min,
    fixed_charge_wait_min,
    fluid_waits,
    impatient_waits,
    pollaczek_khinchine_wait_min,
    random_waits,
)
from roadwatt.outputs.words import counted
from roadwatt.scenarios.load import load
from roadwatt.studies.validation.rows import (
    FINDING_RISK,
    Row,
    Subject,
    figure,
    fluid_remark,
    impatience_rows,
    recursion_row,
)
from roadwatt.studies.validation.sample import Observation, Sample, Trial, mean_of, quantile_of

_STATION = "A"
_RUSH = (1, 1, 0.25, 0.25, 0.25, 0.25, 0.25, 0.25)
_TWO_PEAKS = (0.1, 0.05, 0.2, 0.7, 1.0, 0.7, 0.6, 0.8, 1.0, 0.7, 0.4, 0.15)
_SCV = {"fixed": 0.0, "exponential": 1.0, "mixed": 0.75}
# Each car takes 25.2 kWh: three in four take 10 minutes over it and the fourth takes 50, so the mean is 20.
_MIXED = {
    "charging": {"model": "power", "kw": 151.2},
    "vehicles": [{"name": "quick", "share": 0.75}, {"name": "slow", "share": 0.25, "max_kw": 30.24}],
}


@dataclass(frozen=True)
class Case(ABC):
    """Every car charges once, where it sets out. Predictions start from these fields, not from the loaded scenario."""

    units: int
    peak_load: float
    charges: str = "fixed"
    days: int = 1
    charge_min: float = 20.0

    step_min: ClassVar[float]
    comparisons: ClassVar[int] = 0
    """How many of its required rows can fail by chance."""
    arrivals: ClassVar[str] = "poisson"

    @property
    def warm_up_min(self) -> float:
        return 0.0

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def profile(self) -> Floats:
        """For each step, as a share of the peak."""

    @abstractmethod
    def rows(self, samples: Sequence[Sample], risk: float) -> list[Row]: ...

    @property
    def peak_per_hour(self) -> float:
        return self.peak_load * self.units * 60 / self.charge_min

    @property
    def cars(self) -> Floats:
        """Expected in each step."""
        return self.profile * (self.peak_per_hour * self.step_min / 60)

    @property
    def fluid(self) -> FluidWaits:
        return fluid_waits(self.cars, self.step_min, self.units / self.charge_min)

    @property
    def charging_keys(self) -> dict[str, Any]:
        return _MIXED if self.charges == "mixed" else {"charging": {"model": self.charges, "minutes": self.charge_min}}

    def trials(self, seed: int, replications: int) -> list[Trial]:
        profile = {"values": self.profile.tolist(), "step_min": self.step_min}
        settings: dict[str, Any] = {
            "seed": seed,
            "time": {"hours": len(self.profile) * self.step_min / 60, "slot_min": self.step_min},
            "roads": {"edges": [[_STATION, "B", 100]]},
            "demand": {"flows": [[_STATION, "B", self.peak_per_hour]], "profile": profile, "arrivals": self.arrivals},
            "stations": {_STATION: self.units},
            **self.charging_keys,
        }
        scenario = load(settings)
        scenario = prepare(scenario)
        return [Trial(scenario, n, self.warm_up_min) for n in range(replications if self.arrivals == "poisson" else 1)]

    def subject(self, samples: Sequence[Sample]) -> Subject:
        return Subject(self.name, _STATION, self.units, self.peak_load, self.charge_min, len(samples))

    def _named(self, kind: str) -> str:
        return f"{kind}, {self.charges}, {counted(self.units, 'unit')}"

    def _mean_wait(self, samples: Sequence[Sample], risk: float) -> Observation:
        return mean_of([sample.total_min for sample in samples], risk, self.charge_min).times(1 / self._counted)

    @property
    def _counted(self) -> float:
        """Dividing by the expected number of cars, not by those that came, keeps a mean free of bias."""
        return float(self.cars[round(self.warm_up_min / self.step_min) :].sum())


class Even(Case):
    """Two hours at twice the capacity, then six at half of it, with nothing random."""

    step_min = 60
    arrivals = "even"

    @property
    def name(self) -> str:
        return f"even, {self.charge_min:g} min"

    @property
    def profile(self) -> Floats:
        return np.array(_RUSH, dtype=np.float64)

    def rows(self, samples: Sequence[Sample], risk: float) -> list[Row]:
        (sample,) = samples
        subject = self.subject(samples)
        remark = "The interval is theory's bound: the fluid wait is longer by less than one charge time a car."
        total = Observation(sample.total_min, sample.total_min, sample.total_min + self._counted * self.charge_min)
        longest = Observation(sample.longest_min, sample.longest_min, sample.longest_min + self.charge_min)
        return [
            Row(subject, "wait_total_min", "fluid", self.fluid.total_min, total, True, remark),
            Row(subject, "wait_max_min", "fluid", self.fluid.longest_min, longest, True, remark),
            recursion_row(subject, samples),
        ]


class Steady(Case):
    """Poisson arrivals at one rate, for `days` after a warm-up."""

    step_min = DAY_MIN / 2
    comparisons = 2

    @property
    def warm_up_min(self) -> float:
        """Four times the relaxation time of an M/M/c queue, in whole steps."""
        relaxation_min = self.charge_min / (self.units * (1 - math.sqrt(self.peak_load)) ** 2)
        return math.ceil(4 * relaxation_min / self.step_min) * self.step_min

    @property
    def name(self) -> str:
        return self._named("steady")

    @property
    def profile(self) -> Floats:
        return np.ones(round((self.warm_up_min + self.days * DAY_MIN) / self.step_min))

    def rows(self, samples: Sequence[Sample], risk: float) -> list[Row]:
        subject = self.subject(samples)
        rate = self.peak_per_hour
        scv = _SCV[self.charges]
        if self.charges == "exponential":
            method = "erlang-c"
            mean_min = erlang_c_wait_min(rate, self.units, self.charge_min)
        elif self.units == 1:
            method = "pollaczek-khinchine"
            mean_min = pollaczek_khinchine_wait_min(rate, self.charge_min, scv)
        else:
            method = "exact"
            mean_min = fixed_charge_wait_min(rate, self.units, self.charge_min)
        share = self.peak_load
        if self.units > 1:
            share = random_waits([rate], 60, self.units, self.charge_min, scv, periodic=True).share_over(0)
        waiting = mean_of([sample.over[0] for sample in samples], risk, 1).times(1 / self._counted)
        return [
            Row(subject, "wait_mean_min", method, mean_min, self._mean_wait(samples, risk), True),
            Row(subject, "share_waiting", method, share, waiting, True),
        ]


class Failing(Steady):
    """Steady arrivals and exponential charges at units that fail and are repaired."""

    comparisons = 1
    uptime = 0.9
    repair_hours = 2.0

    @property
    def name(self) -> str:
        return self._named("failing units")

    @property
    def charging_keys(self) -> dict[str, Any]:
        failures = {"uptime": self.uptime, "repair_hours": self.repair_hours}
        return {"charging": super().charging_keys["charging"] | failures}

    def rows(self, samples: Sequence[Sample], risk: float) -> list[Row]:
        without_unit_min = failing_units_wait_min(
            self.peak_per_hour, self.units, self.charge_min, self.uptime, self.repair_hours
        )
        stay = mean_of([sample.stay_min for sample in samples], risk, self.charge_min).times(1 / self._counted)
        return [Row(self.subject(samples), "stay_mean_min", "markov", self.charge_min + without_unit_min, stay, True)]


@dataclass(frozen=True)
class Impatient(Steady):
    """Visitors at a steady rate, with exponential charges, who balk or renege."""

    max_line: int | None = None
    patience_min: float | None = None

    @property
    def method(self) -> str:
        return "reneging" if self.max_line is None else "balking"

    @property
    def name(self) -> str:
        return self._named(self.method)

    @property
    def charging_keys(self) -> dict[str, Any]:
        """A car on a trip is never lost, so these come as visitors."""
        visits = {_STATION: {"per_hour": self.peak_per_hour, "energy_kwh": 30}}
        leaving = {"drivers": {"max_line": self.max_line}, "patience_min": self.patience_min}
        return super().charging_keys | leaving | {"roads": None, "demand": None, "visits": visits}

    def rows(self, samples: Sequence[Sample], risk: float) -> list[Row]:
        exact = impatient_waits(self.peak_per_hour, self.units, self.charge_min, self.max_line, self.patience_min)
        return impatience_rows(self.subject(samples), samples, self._counted, self.method, exact, risk)


class TwoPeaks(Case):
    """Days with a morning and an evening peak, from an empty start on both sides, so there is no warm-up."""

    step_min = DAY_MIN / len(_TWO_PEAKS)
    comparisons = 2

    @property
    def name(self) -> str:
        return self._named("two peaks")

    @property
    def profile(self) -> Floats:
        return np.tile(_TWO_PEAKS, self.days)

    def rows(self, samples: Sequence[Sample], risk: float) -> list[Row]:
        subject = self.subject(samples)
        exact = self._exact()
        return [
            Row(subject, "wait_mean_min", "exact", exact.mean_min, self._mean_wait(samples, risk), True),
            Row(subject, "wait_p95_min", "exact", exact.quantile_min(0.95), quantile_of(samples, 0.95, risk, 1), True),
            *([recursion_row(subject, samples)] if self.charges == "fixed" else []),
        ]

    def _exact(self) -> RandomWaits:
        return random_waits(self.cars, self.step_min, self.units, self.charge_min, _SCV[self.charges])


class MapCell(TwoPeaks):
    """One load and size in the map of the fluid formula's error. Nothing fails here, so the intervals are narrower."""

    comparisons = 0

    @property
    def name(self) -> str:
        return "error map"

    def rows(self, samples: Sequence[Sample], risk: float) -> list[Row]:
        subject = self.subject(samples)
        simulated = self._mean_wait(samples, FINDING_RISK)
        fluid_min = self.fluid.total_min / self._counted
        exact_min = self._exact().mean_min
        remark = f"The exact value is {figure(exact_min)} min. {fluid_remark(fluid_min, simulated, random=True)}"
        return [
            Row(subject, "wait_mean_min", "fluid", fluid_min, simulated, False, remark),
            Row(subject, "wait_mean_min", "exact", exact_min, simulated, False),
        ]
