"""Each candidate's day under some shares of the trip groups' itineraries."""

from collections.abc import Mapping

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.charging.station import Equipment
from roadwatt.models.clock import Clock
from roadwatt.models.queues.days.day import StationDay
from roadwatt.models.queues.days.timing import Timetable
from roadwatt.models.roads.itineraries import measure_routes
from roadwatt.models.visits.visits import Visits
from roadwatt.planner.trip_groups import Itineraries, TripGroups


class Timing:
    """`visits` come on top of the trips, and `equipment` is that of the stations that stand already."""

    def __init__(
        self,
        trips: TripGroups,
        clock: Clock,
        visits: Visits | None = None,
        equipment: Mapping[str, Equipment] | None = None,
    ) -> None:
        self._trips = trips
        self._timetable = Timetable(trips.traffic, clock, visits)
        equipment = equipment or {}
        self._stations = {node: trips.traffic.charging.station(1, equipment.get(node)) for node in trips.site_names}

    @property
    def departures(self) -> Floats:
        """The share of the day's trips that leaves in each minute."""
        trips = self._trips
        departing = self._timetable.departing
        mix = [
            trips.per_day @ departing.mix(trips.pair, trips.vehicle, shape) for shape in range(len(departing.shapes))
        ]
        return np.asarray(mix @ departing.shapes / trips.per_day.sum())

    def days(self, itineraries: Itineraries, shares: Floats, pooled: bool = False) -> list[StationDay]:
        """One for each site or, if `pooled`, one for them all."""
        trips = self._trips
        of_pair = trips.per_day[itineraries.group] / self._timetable.departing.per_day[trips.pair[itineraries.group]]
        itinerary = trips.pair[itineraries.group], trips.vehicle[itineraries.group], shares * of_pair, itineraries.stops
        if pooled:
            return [self._timetable.pooled(measure_routes(trips.traffic, *itinerary))]
        return self._timetable.days(measure_routes(trips.traffic, *itinerary, None, self._stations), self._stations)
