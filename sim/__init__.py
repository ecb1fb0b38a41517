"""The SimPy engine. To follow a car from departure to arrival, read in this order:

1. `engine.py` runs a slot at a time, and `network.py` the cars' part of each.
2. `traffic/trips.py` sends a `Car` on a leg, which ends at its destination or in a `Session` at a station (`cars.py`).
3. `stations/station.py` takes the session through the line to a unit. `impatience.py` and `parking.py` beside it
   are for drivers who leave and cars that stay.
4. A `PowerAllocator` (`stations/allocator.py`) charges it and says when it is full.
5. The station records the session and hands the car back to `trips.py`. `recording/` makes tables of the records.

There is no process for each car. A session is a SimPy event, and its `callbacks` say what happens to it next.
"""
