"""A car, the legs that it drives and the charges that it needs."""

from collections.abc import Callable, Iterable, Iterator
from math import inf
from operator import attrgetter

from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.charging.draws import Step
from roadwatt.models.traffic.vehicles import Vehicle
from roadwatt.sim.events import Entry, LightEvent
from roadwatt.sim.recording.records import pack_charge

NOT_YET = inf
NO_UNIT = -1
ORDER_OF_ARRIVAL = attrgetter("arrive_min", "trip")


class Charge:
    """What a car needs at a station, and how long that takes on a unit of one power when nothing disturbs it.

    Cars that need the same share one `Charge`.
    """

    __slots__ = (
        "charging",
        "done_min",
        "draw",
        "kwh",
        "luck",
        "minutes",
        "on_other_units",
        "record",
        "soc",
        "steps",
        "to_soc",
        "unit_kw",
        "vehicle",
    )

    def __init__(
        self,
        charging: Charging,
        vehicle: Vehicle,
        kwh: float,
        soc: float,
        to_soc: float,
        unit_kw: float,
        luck: float = 1.0,
    ) -> None:
        self.charging, self.vehicle, self.kwh = charging, vehicle, kwh
        self.soc, self.to_soc, self.unit_kw, self.luck = soc, to_soc, unit_kw, luck
        self.draw = charging.draw(vehicle, kwh, unit_kw, to_soc, luck)
        self.minutes = self.draw.minutes(kwh, inf) if charging.by_power else charging.minutes * luck
        """From plugging in to the end."""
        self.done_min = 0.0
        """The undisturbed time of what was charged on units that then failed."""
        self.record = pack_charge(kwh, self.minutes, soc, unit_kw)
        self.steps: list[Step] | None = None
        """Kept here by a station that shares its power."""
        self.on_other_units: dict[float, Charge] | None = None

    def with_luck(self, luck: float) -> "Charge":
        """The same charge, taking `luck` times the mean duration."""
        return Charge(self.charging, self.vehicle, self.kwh, self.soc, self.to_soc, self.unit_kw, luck)

    def on_unit(self, unit_kw: float) -> "Charge":
        """The same charge on a unit of this power."""
        if unit_kw == self.unit_kw:
            return self
        if self.on_other_units is None:
            self.on_other_units = {}
        if unit_kw not in self.on_other_units:
            self.on_other_units[unit_kw] = self._copy(unit_kw)
        return self.on_other_units[unit_kw]

    def resumed(self, unit_kw: float, left_kwh: float) -> "Charge":
        """The rest of this charge, on a unit of this power."""
        rest = self._copy(unit_kw)
        rest.done_min, rest.minutes = self.useful_min(left_kwh), rest.draw.minutes(left_kwh, inf)
        rest.record = pack_charge(self.kwh, rest.done_min + rest.minutes, self.soc, unit_kw)
        return rest

    def useful_min(self, left_kwh: float) -> float:
        """How long the charge up to `left_kwh` would have taken undisturbed."""
        return self.done_min + self.minutes - self.draw.minutes(left_kwh, inf)

    def _copy(self, unit_kw: float) -> "Charge":
        return Charge(self.charging, self.vehicle, self.kwh, self.soc, self.to_soc, unit_kw, self.luck)


class Leg:
    """A drive to a station or to the destination. Cars on the same itinerary share their legs."""

    __slots__ = (
        "branches",
        "charge",
        "drive_min",
        "next",
        "number",
        "on_arrival",
        "pair",
        "record",
        "routing",
        "station",
        "stops",
        "total_km",
        "tried",
        "vehicle",
    )

    pair: int
    vehicle: int
    routing: int
    """The position in `ROUTINGS`."""
    number: int
    """Legs driven before this one."""
    stops: int
    """Charges before this leg."""
    total_km: float
    drive_min: float
    record: bytes
    """What the trip's record says of the way so far."""
    on_arrival: "list[Callable[[Car], None]] | None"
    """What the station at its end does with a car that arrives. None on the leg to the destination."""
    station: int
    charge: Charge
    next: "Leg | None"
    """None where the driver chooses the next leg on leaving the station."""
    branches: "dict[int | None, Leg] | None"
    """The next legs that drivers have chosen so far, by station."""
    tried: tuple[int, ...]
    """Stations given up on since the last charge."""


class Car(LightEvent):
    """A car is its own SimPy event, because it always waits for one thing: to arrive, to be full, or to leave."""

    __slots__ = (
        "arrive_min",
        "cap_kw",
        "charge",
        "counted_kw",
        "depart_min",
        "end_min",
        "held_up",
        "left_kwh",
        "leg",
        "line_min",
        "start_min",
        "steps",
        "trip",
        "unit",
        "wait_min",
    )

    trip: int
    depart_min: float
    leg: Leg | None
    """None for a visitor, who comes by no road."""
    wait_min: float
    """At all its stops so far."""

    # Of its visit to a station.
    charge: Charge
    arrive_min: float
    start_min: float
    """When it got its first energy; `NOT_YET` until then."""
    line_min: float
    """Time spent without a unit."""
    unit: int
    left_kwh: float
    """Energy yet to be charged. While the car is plugged in, it is right only after the power's `settle`."""
    held_up: bool
    """By a blackout."""

    # Kept by the station's power.
    end_min: float
    """When the charge will end at the present power."""
    counted_kw: float
    """What it asks of the station's power."""
    cap_kw: float
    """Finite if the station's ceiling slows it."""
    steps: Iterator[Step]


def new_cars(
    kind: int,
    due_min: Iterable[float],
    trips: Iterable[int],
    departs_min: Iterable[float],
    legs: Iterable[Leg | None],
    charges: Iterable[Charge],
    callbacks: Iterable[object],
) -> Iterator[Entry]:
    """Cars on the way to their first stops, as events of this `kind`. Each is made only when it is asked for."""
    fields = zip(due_min, trips, departs_min, legs, charges, callbacks, strict=False)
    for minute, trip, depart_min, leg, charge, on_due in fields:
        car = Car()
        car.arrive_min, car.trip, car.depart_min = minute, trip, depart_min
        car.leg, car.charge, car.callbacks = leg, charge, on_due
        car.wait_min, car.held_up, car.cap_kw = 0.0, False, inf
        yield minute, kind, trip, car
