"""Trips that no choice of stations can serve, and why."""

import numpy as np

from roadwatt.models.arrays import Bools
from roadwatt.models.errors import NoPlanError
from roadwatt.models.plan import Unserved
from roadwatt.planner.trip_groups import TripGroups


def require_some_served(wanted: TripGroups, served: Bools) -> None:
    if not served.any():
        raise NoPlanError(f"No feasible plan: no trip that must charge can be served. {why_unserved(wanted)}")


def named_unserved(trips: TripGroups) -> tuple[Unserved, ...]:
    """As a plan stores them."""
    return tuple(Unserved(*trips.names(group), float(trips.per_day[group])) for group in range(len(trips)))


def unserved_note(trips: TripGroups) -> str:
    pairs = len(set(trips.pair.tolist()))
    between = "1 pair" if pairs == 1 else f"{pairs:,} pairs"
    return (
        f"{trips.per_day.sum():,.1f} trips a day, between {between} of places, cannot be served and are left out. "
        f"{why_unserved(trips)}"
    )


def why_unserved(trips: TripGroups) -> str:
    """What stops the busiest of these groups, none of which has an itinerary."""
    group = int(trips.per_day.argmax())
    origin, destination, _ = trips.names(group)
    graph = trips.traffic.graphs[trips.vehicle[group]]
    sites = trips.sites
    vehicle = graph.vehicle
    trip = f"From {origin} to {destination}"
    if not np.isfinite(trips.shortest_km[group]):
        return f"{trip} there is no road."
    reached = graph.first[trips.origin[group], sites]
    ends = graph.last[sites, trips.destination[group]]
    reserve = " above vehicles.soc_reserve" if vehicle.soc_reserve else ""
    if not reached.any():
        first_km = max(vehicle.soc_origin - vehicle.soc_reserve, 0) * vehicle.range_km
        cause = f"the {first_km:g} km that a car starts with (vehicles.soc_origin){reserve}"
    elif not ends.any():
        last_km = max(graph.to_soc - vehicle.soc_destination, 0) * vehicle.range_km
        cause = f"the last {last_km:g} km, beyond which a car would arrive below vehicles.soc_destination"
    else:
        for _ in sites:
            reached = reached | graph.hop[np.ix_(sites[reached], sites)].any(axis=0)
        if (reached & ends).any():
            return f"{trip} every way by candidates is longer than planner.max_detour ({trips.max_detour:g}) allows."
        cause = f"the {(graph.to_soc - vehicle.soc_reserve) * vehicle.range_km:g} km of one charge (vehicles.range_km)"
        cause += f"{reserve} on part of the way"
    if vehicle.range_by_speed:
        cause += ", before vehicles.range_by_speed"
    return f"{trip} no station is in reach: none of planner.candidates lies within {cause}."
