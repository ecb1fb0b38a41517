"""When cars reach each station and draw their energy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import chain

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.models.charging.station import Station
from roadwatt.models.clock import DAY_MIN, Clock
from roadwatt.models.queues.days.calendar import Calendar, RealDays, is_random
from roadwatt.models.queues.days.day import ChargeMix, Charges, StationDay, mean_and_scv
from roadwatt.models.queues.days.departing import DepartureShapes
from roadwatt.models.queues.days.listed import ListedCars, Stops, draws_for, sample_stops
from roadwatt.models.queues.days.spreading import Delays, charges_of, delayed, delays_of
from roadwatt.models.queues.days.visitors import UsualVisits, local_at, local_visitors, visitors_by_station
from roadwatt.models.roads.itineraries import Routes
from roadwatt.models.traffic.traffic import Traffic
from roadwatt.models.visits.visits import LocalChoices, LocalDemand, Visits


@dataclass(frozen=True, eq=False)
class _StationDemand:
    """All that comes to one station."""

    station: Station
    delays: Delays
    visitors: Sequence[UsualVisits]

    def visitor_kw(self, visitors: UsualVisits, arrivals: Floats) -> Floats:
        """Each visit draws its energy evenly over the mean duration."""
        charges = visitors.charges
        unit_kw = self.station.strongest_kw
        minutes = max(round(float(np.average(charges.minutes_on(unit_kw), weights=charges.sessions))), 1)
        kw = 60 * float(np.average(charges.energy_kwh, weights=charges.sessions)) / minutes
        drawing = np.bincount(np.arange(minutes) % DAY_MIN, minlength=DAY_MIN) * kw
        return delayed(np.fft.rfft(drawing)[None], np.fft.rfft(arrivals)[None])


class Timetable:
    """Turns routes into each station's day. It keeps what does not depend on the routes, for repeated use."""

    def __init__(self, traffic: Traffic, clock: Clock, visits: Visits | None = None) -> None:
        self._traffic = traffic
        self._clock = clock
        self.departing = DepartureShapes(traffic, clock)
        self._visitors = visitors_by_station(visits, traffic.charging, clock)
        self._local = local_visitors(visits, traffic.charging, clock)
        self._spectra = np.fft.rfft(self.departing.shapes)

    def days(
        self, routes: Routes, stations: Mapping[str, Station], chosen: Mapping[str, LocalChoices] | None = None
    ) -> list[StationDay]:
        """In the order of `stations`. Stops elsewhere are left out. `chosen` is where the local demand goes."""
        site_of = np.full(len(self._traffic.nodes) + 1, -1)
        site_of[[self._traffic.index[name] for name in stations]] = np.arange(len(stations))
        visitors = [
            self._visitors.get(name, []) + local_at(at, self._local, chosen or {}) for at, name in enumerate(stations)
        ]
        return self._days(routes, site_of, list(stations.values()), visitors)

    def pooled(self, routes: Routes, local: Mapping[str, LocalDemand] | None = None) -> StationDay:
        """All the stops of the routes and the `local` cars, as if they were at one station of the usual kind."""
        site_of = np.append(np.zeros(len(self._traffic.nodes), np.int64), -1)
        visitors = [self._local[name].times(sum(own.factors.values())) for name, own in (local or {}).items()]
        visitors = [own for own in visitors if own.day_arrivals.any()]
        return self._days(routes, site_of, [self._traffic.charging.station(1)], [visitors])[0]

    def _days(
        self, routes: Routes, site_of: Ints, stations: list[Station], visitors: Sequence[Sequence[UsualVisits]]
    ) -> list[StationDay]:
        traffic = self._traffic
        known = self.departing.known
        exponential = traffic.charging.model == "exponential"

        @cache
        def sample() -> Stops:
            assert known
            return sample_stops(traffic, self._clock, known, routes, site_of)

        days = []
        for site, delays in enumerate(delays_of(traffic, self.departing, routes, site_of, len(stations))):
            station = stations[site]
            demand = _StationDemand(stations[site], delays, visitors[site])
            arrivals = delayed(delays.cars, self._spectra)
            power_kw = delayed(delays.power_kw, self._spectra)
            parts: list[Charges] = charges_of(traffic, delays)
            sessions = [delays.sessions]
            minutes = [delays.charge_min]
            for own in demand.visitors:
                arrivals = arrivals + own.day_arrivals
                power_kw = power_kw + demand.visitor_kw(own, own.day_arrivals)
                parts.append(own.charges)
                sessions.append(own.charges.sessions)
                minutes.append(own.charges.minutes_on(station.strongest_kw))
            days.append(
                StationDay(
                    arrivals,
                    power_kw / station.efficiency,
                    *mean_and_scv(np.concatenate(sessions), np.concatenate(minutes), exponential),
                    station.overhead_min,
                    ChargeMix(parts, traffic.charging.model) if parts else None,
                    self._real(demand, site, sample) if parts else None,
                )
            )
        return days

    def _real(self, demand: _StationDemand, site: int, sample: Callable[[], Stops]) -> RealDays | ListedCars | None:
        if known := self.departing.known:
            stops = partial(self._listed_stops, demand, site, sample, draws_for(known))
            return ListedCars(stops, draws_for(known), self._clock, demand.station.efficiency)
        if self._calendar.days * self._calendar.draws == 1 or (self._days_alike and not demand.visitors):
            return None
        return RealDays(self._calendar, partial(self._arrivals_by_day, demand), partial(self._power_by_day, demand))

    @cached_property
    def _calendar(self) -> Calendar:
        everyone = chain(self._local.values(), *self._visitors.values())
        random = any(is_random(own.per_hour) for own in everyone)
        return Calendar(self._clock, self.departing.quietest_min, random or self.departing.random)

    @cached_property
    def _day_spectra(self) -> np.ndarray:
        return np.fft.rfft(self.departing.real_days(self._calendar))

    @cached_property
    def _days_alike(self) -> bool:
        return bool(np.allclose(self._day_spectra, self._day_spectra[:, :1], rtol=0, atol=1e-9))

    def _visits_by_day(self, own: UsualVisits) -> Floats:
        return self._calendar.by_day(self._calendar.outcomes(own.per_hour, 2)) * (own.scale / 60)

    def _arrivals_by_day(self, demand: _StationDemand) -> Floats:
        # Charges are longer on cold days. The formulas know one duration, so such a car counts as more than one.
        cars = delayed(demand.delays.weighted_cars, self._day_spectra)
        return np.asarray(sum((self._visits_by_day(own) for own in demand.visitors), cars))

    def _power_by_day(self, demand: _StationDemand) -> Floats:
        power_kw = delayed(demand.delays.power_kw, self._day_spectra)
        power_kw = sum((demand.visitor_kw(own, self._visits_by_day(own)) for own in demand.visitors), power_kw)
        return np.asarray(power_kw / demand.station.efficiency)

    def _listed_stops(self, demand: _StationDemand, site: int, sample: Callable[[], Stops], draws: int) -> Stops:
        stops = sample()
        generator = np.random.default_rng(site)
        clock = self._clock
        stops = stops[np.flatnonzero(stops.site == site)]
        for own in demand.visitors:
            expected = own.per_hour.mean(clock)[: clock.slots] * (own.scale * clock.slot_hours)
            counts = generator.poisson(np.tile(expected, draws))
            draw, slot = np.divmod(np.repeat(np.arange(len(counts)), counts), clock.slots)
            kind = generator.choice(
                len(own.charges.sessions), len(draw), p=own.charges.sessions / own.charges.sessions.sum()
            )
            minutes = own.charges.minutes_on(demand.station.strongest_kw)[kind]
            if self._traffic.charging.model == "exponential":
                minutes = minutes * generator.standard_exponential(len(draw))
            arrive_min = (slot + generator.random(len(draw))) * clock.slot_min
            stops += Stops(np.full(len(draw), site), draw, arrive_min, minutes, own.charges.energy_kwh[kind])
        return stops
