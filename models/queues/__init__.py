"""Waits at a station with one first-come-first-served line, without simulation.

`fluid_waits` treats cars as a fluid. `random_waits` takes Poisson arrivals at a rate that varies in time.
`station_waits` does the same for mixed, shared and failing units. The others give the mean wait under a steady rate;
`impatient_waits` also gives the share of drivers who leave.
"""

from roadwatt.models.queues.fluid import FluidWaits, fluid_waits
from roadwatt.models.queues.impatient import impatient_waits
from roadwatt.models.queues.random_arrivals import RandomWaits, random_waits
from roadwatt.models.queues.real_station import StationWaits, failing_units_wait_min, station_waits
from roadwatt.models.queues.steady import erlang_c_wait_min, fixed_charge_wait_min, pollaczek_khinchine_wait_min

__all__ = [
    "FluidWaits",
    "RandomWaits",
    "StationWaits",
    "erlang_c_wait_min",
    "failing_units_wait_min",
    "fixed_charge_wait_min",
    "fluid_waits",
    "impatient_waits",
    "pollaczek_khinchine_wait_min",
    "random_waits",
    "station_waits",
]
