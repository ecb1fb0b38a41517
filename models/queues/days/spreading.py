"""How long after their departure cars reach each station, and the sums that spread departures by those delays."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.queues.days.day import Charges
from roadwatt.models.queues.days.departing import DepartureShapes
from roadwatt.models.roads.itineraries import Routes
from roadwatt.models.traffic.traffic import Traffic

_POINTS = 16
_MIDPOINTS = (np.arange(_POINTS) + 0.5) / _POINTS
_SHUFFLED = _MIDPOINTS[np.arange(_POINTS) * 7 % _POINTS]
"""Pairs each quantile of the delay with an unrelated part of the charge."""
_MANY_STOPS = 100_000
"""With more stops than this, each takes only two of the points, in turn."""
_ENERGY_STEP_KWH = 0.25


@dataclass(frozen=True, eq=False)
class Delays:
    """One station's stops. The spectra are Fourier transforms over the delay in minutes, a row for each shape."""

    cars: np.ndarray
    power_kw: np.ndarray
    weighted_cars: np.ndarray
    """As `cars`, with each shape weighted by how long its charges take."""
    sessions: Floats
    """For each stop, on the mean day."""
    charge_min: Floats
    energy_kwh: Floats
    unfilled_kwh: Floats
    vehicle: Ints


def delays_of(traffic: Traffic, departing: DepartureShapes, routes: Routes, site_of: Ints, sites: int) -> list[Delays]:
    """The time to a stop is taken as lognormal, with the mean and variance of the legs and charges before it."""
    from scipy.special import ndtri

    at = np.nonzero((site_of[routes.stops] >= 0) & (routes.share > 0)[:, None])
    site = site_of[routes.stops[at]]
    pair = routes.pair[at[0]]
    vehicle = routes.vehicle[at[0]]
    sessions = departing.per_day[pair] * routes.share[at[0]]
    mean_min = routes.arrive_after_min[at]
    charge_min = routes.charge_min[at]
    energy_kwh = routes.energy_kwh[at]

    charge_variance = routes.charge_min**2 if traffic.charging.model == "exponential" else 0.0
    variance = np.cumsum((traffic.travel_time_cv * routes.leg_min) ** 2 + charge_variance, axis=1) - charge_variance
    sigma = np.sqrt(np.log1p(np.maximum(variance[at], 0) / np.maximum(mean_min, 1e-9) ** 2))[:, None]
    points = np.arange(_POINTS)[None, :]
    if len(site) > _MANY_STOPS:
        turn = np.arange(len(site)) % _POINTS
        points = np.column_stack([turn, _POINTS - 1 - turn])
    arrive_min = mean_min[:, None] * np.exp(sigma * ndtri(_MIDPOINTS)[points] - sigma**2 / 2)
    draw_min = arrive_min + charge_min[:, None] * _SHUFFLED[points]

    shapes = range(len(departing.shapes))

    def spectra(amount: Floats, delay_min: Floats) -> np.ndarray:
        cell = (site[:, None] * DAY_MIN + np.rint(delay_min).astype(np.int64) % DAY_MIN).ravel()
        parts = (amount * departing.mix(pair, vehicle, shape) / points.shape[1] for shape in shapes)
        binned = [np.bincount(cell, np.repeat(part, points.shape[1]), sites * DAY_MIN) for part in parts]
        return np.fft.rfft(np.reshape(binned, (len(shapes), sites, DAY_MIN)).swapaxes(0, 1))

    cars = spectra(sessions, arrive_min)
    power_kw = spectra(60 * sessions * energy_kwh, draw_min)
    weighted_cars = cars
    if traffic.weather:
        busy_min = np.maximum(np.bincount(site, sessions * charge_min, sites), 1e-300)
        weighted_cars = spectra(
            sessions * charge_min * (np.bincount(site, sessions, sites) / busy_min)[site], arrive_min
        )
    rows = np.split(np.argsort(site, kind="stable"), np.cumsum(np.bincount(site, minlength=sites))[:-1])
    by_stop = sessions, charge_min, energy_kwh, routes.unfilled_kwh[at], vehicle
    return [
        Delays(cars[k], power_kw[k], weighted_cars[k], *(values[own] for values in by_stop))  # type: ignore[arg-type]
        for k, own in zip(range(sites), rows, strict=False)
    ]


def delayed(delays: np.ndarray, shapes: np.ndarray) -> Floats:
    """The sum over shapes of each one after its delays, round midnight. `shapes` may hold many days for each."""
    spread = np.fft.irfft(np.einsum("sf,s...f->...f", delays, shapes), DAY_MIN)
    return np.where(spread > 1e-12 * spread.max(), spread, 0.0)


def charges_of(traffic: Traffic, delays: Delays) -> list[Charges]:
    """For each vehicle, its stops merged by energy."""
    charges = []
    for vehicle in np.unique(delays.vehicle).tolist():
        own = delays.vehicle == vehicle
        step = (delays.energy_kwh[own] / _ENERGY_STEP_KWH).astype(np.int64)
        sessions = np.bincount(step, delays.sessions[own])
        if (used := sessions > 0).any():
            energy_kwh, unfilled_kwh = (
                np.bincount(step, (delays.sessions * kwh)[own])[used] / sessions[used]
                for kwh in (delays.energy_kwh, delays.unfilled_kwh)
            )
            minutes_on = partial(
                traffic.charging.mean_minutes, traffic.vehicles[vehicle], energy_kwh, unfilled_kwh=unfilled_kwh
            )
            charges.append(Charges(sessions[used].astype(np.float64), energy_kwh, minutes_on))
    return charges
