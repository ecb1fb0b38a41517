"""A rough mean wait for many stations at once, for searches that ask thousands of times."""

from collections.abc import Sequence

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.queues.service import Service, spaced_states

_NO_REPAIR_MIN = 1000.0 * DAY_MIN
"""How long an overload is taken to last where no repair will end it. It keeps the wait finite, and steep."""
_PEAK_SHARPNESS = 8
_PEAK_BREVITY = 1.5
"""Fitted to `waits_at` on days with one and two peaks."""


class QuickWaits:
    """The mean wait at each of some stations: finite at any load, and Erlang C for steady exponential charges.

    In each step the line is the steady one, as far as it has time to build up, plus the fluid backlog.
    """

    def __init__(self, services: Sequence[Service]) -> None:
        rows = [(number, *row) for number, service in enumerate(services) for row in _states(service)]
        columns = np.array(rows, dtype=np.float64).reshape(-1, 8).T[:, :, None]
        self._stations = len(services)
        self._station = columns[0, :, 0].astype(np.int64)
        self._chance, self._units, self._rate, self._stay_min, self._size, self._spell_min, self._drain = columns[1:]

    def mean_min(self, arrivals: Floats, step_min: float) -> Floats:
        """`arrivals` has a row for each station: the cars expected in each step of a day that repeats."""
        rate = np.maximum(arrivals[self._station] / step_min, 1e-12)
        mean_rate = rate.mean(axis=1, keepdims=True)
        # A spell of overload ends, so its line is that of a lighter load that lasts for ever.
        carried = self._carried(mean_rate, 1 / self._spell_min)
        rate = rate * (carried / mean_rate)
        ending = self._peak_ending(rate, step_min)
        lines = self._steady_line(self._carried(np.minimum(rate, self._rate), ending)) + self._backlog(rate, step_min)
        # Near capacity a line also carries over from day to day, which no single peak accounts for.
        carried_over = self._steady_line(carried) - self._steady_line(self._carried(carried, ending))
        line = lines.mean(axis=1, keepdims=True) + np.maximum(carried_over, 0)
        overflow = np.maximum(mean_rate - self._rate, 0)
        outlasting = 1 + overflow / np.maximum(self._drain - mean_rate, 0.05 * self._drain)
        waits = line / np.maximum(carried, np.minimum(mean_rate, self._drain)) * outlasting
        return np.bincount(self._station, (self._chance * waits)[:, 0], self._stations).astype(np.float64)

    def _carried(self, rate: Floats, ending: Floats) -> Floats:
        """The steady rate whose line is as long as `rate` builds in a spell that ends at the rate `ending`."""
        middle = self._rate + rate + ending * self._size
        return np.asarray(2 * rate * self._rate / (middle + np.sqrt(np.maximum(middle**2 - 4 * rate * self._rate, 0))))

    @staticmethod
    def _peak_ending(rate: Floats, step_min: float) -> Floats:
        """One over the length of the day's peak; 0 where the rate is steady."""
        peak_min = step_min * ((rate / rate.max(axis=1, keepdims=True)) ** _PEAK_SHARPNESS).sum(axis=1, keepdims=True)
        return np.asarray(_PEAK_BREVITY * np.maximum(1 / peak_min - 1 / (rate.shape[1] * step_min), 0))

    def _steady_line(self, rate: Floats) -> Floats:
        from scipy.special import gammaincc, gammaln

        load = np.minimum(rate / self._rate, 1 - 1e-12)
        # Cars that share power are a line at fewer units, of which the first few wait on a unit, unseen.
        units = self._rate * self._stay_min
        offered = load * units
        last = np.exp(units * np.log(offered) - offered - gammaln(units + 1))
        waiting = last / (last + (1 - load) * gammaincc(units, offered))
        return np.asarray(self._size * waiting * load ** (1 + self._units - units) / (1 - load))

    def _backlog(self, rate: Floats, step_min: float) -> Floats:
        surplus = np.cumsum(np.tile((rate - self._rate) * step_min, 2), axis=1)
        backlog = (surplus - np.minimum.accumulate(surplus, axis=1))[:, rate.shape[1] :]
        return np.asarray(np.maximum(backlog - (self._units - self._rate * self._stay_min), 0))


def _states(service: Service) -> list[tuple[float, ...]]:
    """For each number of working units: its chance, itself, its capacity, the stay, the variability, the mean length of
    a spell with no more units than that, and the station's capacity in the long run.
    """
    rates = service.rates_per_min
    size = (1 + service.stay_scv) / 2
    if not service.fails:
        return [(1.0, service.units, rates[-1], service.stay_min, size, _NO_REPAIR_MIN, rates[-1])]
    rows: list[tuple[float, ...]] = []
    capacity = service.capacity_per_min
    for working, chance in spaced_states(service):
        # Repairs outrun failures by this much, as long as more units are broken than usual.
        pull = (service.units - working / service.uptime) / service.repair_min
        spell_min = 1 / pull if pull > 1e-12 else _NO_REPAIR_MIN
        rate = max(rates[working], 1e-3 * rates[1])
        rows.append((chance, working, rate, service.stay_min, size, spell_min, capacity))
    return rows
