"""A car on a trip, the legs that it drives, and its session at a station."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from operator import attrgetter

from roadwatt.sim.charge import Charge
from roadwatt.sim.events import LightEvent

NOT_YET = inf
NO_UNIT = -1
GONE = -2
"""In place of a unit, for a car that has left although some alarm of its own may yet ring."""
ORDER_OF_ARRIVAL = attrgetter("arrive_min", "number")


@dataclass(slots=True, eq=False, repr=False)
class Leg:
    """A drive to a station or to the destination. Cars on the same itinerary share their legs."""

    pair: int
    vehicle: int
    routing: int
    """The position in `ROUTINGS`."""
    number: int
    """Legs driven before this one."""
    stops: int
    """Charges before this leg."""
    tried: tuple[int, ...]
    """Stations given up on since the last charge."""
    total_km: float
    drive_min: float
    record: bytes
    """What the trip's record says of the way so far."""
    station: int = field(init=False)
    charge: Charge = field(init=False)
    on_arrival: "list[Callable[[Session], None]] | None" = None
    """What the station does with a car that arrives. The leg to the destination has none of these three."""
    next: "Leg | None" = None
    """None where the driver chooses the next leg on leaving the station."""


class Car:
    __slots__ = ("depart_min", "leg", "trip", "wait_min")

    def __init__(self, trip: int, depart_min: float, leg: Leg) -> None:
        self.trip = trip
        self.depart_min = depart_min
        self.leg = leg
        self.wait_min = 0.0
        """At all its stops so far."""


class Session(LightEvent):
    """One car at one station. It is its own SimPy event, since it waits for one thing at a time: to arrive, to be
    full, or to leave. Its `callbacks` say what happens then.
    """

    __slots__ = (
        "arrive_min",
        "car",
        "charge",
        "end_min",
        "held_up",
        "left_kwh",
        "line_min",
        "number",
        "start_min",
        "unit",
        "wanted_kw",
    )

    def __init__(self, number: int, car: Car | None, charge: Charge, arrive_min: float, on_arrival: object) -> None:
        self.number = number
        """That of its trip, or of its visit."""
        self.car = car
        """None for a visitor, who comes by no road."""
        self.charge = charge
        self.arrive_min = arrive_min
        self.callbacks = on_arrival
        self.start_min = NOT_YET
        """When it got its first energy."""
        self.line_min = 0.0
        """Time spent without a unit."""
        self.left_kwh = charge.kwh
        """Energy yet to be charged. While the car is plugged in, it is right only after the allocator's `settle`."""
        self.held_up = False
        """By a blackout."""

    unit: int
    leave_min: float = inf
    """When it goes, full or not. Only a `Visit` has such a time."""
    end_min: float
    """When the charge, or the overhead, will end as things stand."""
    wanted_kw: float
    """What it asks of the station's power."""


class Visit(Session):
    """The session of a visitor who may stay for a given time, or go on to another station."""

    __slots__ = ("full_min", "leave_min", "reach_km", "tried")

    full_min: float
    reach_km: float
    tried: tuple[int, ...]
    """Stations given up on."""
