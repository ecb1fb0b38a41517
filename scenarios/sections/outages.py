"""The `outages` section."""

from collections.abc import Collection
from dataclasses import replace

from roadwatt.models.clock import Clock
from roadwatt.models.grid.feeder import Grid
from roadwatt.models.grid.outages import Availability, Failures, FixedOutage, OutageRule, expected_stretch
from roadwatt.scenarios.formats.text import listed
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Mentions, Reading
from roadwatt.scenarios.schema.keys.power.outages import OutageKeys

_TIMINGS = {("start_min", "minutes"): FixedOutage, ("per_year", "mean_min"): Failures, ("availability",): Availability}
_TOLERATED_STRETCH = 0.1
_SLOTS_MIN = (60, 30, 20, 15, 10, 5, 2, 1, 0.5, 0.1, 0.05, 0.01)


def build_outage(
    reading: Reading,
    key: Key,
    keys: OutageKeys,
    clock: Clock,
    grid: Grid | None,
    sites: Collection[str] | None,
    what: str,
) -> OutageRule:
    """`sites` are the names that `station` may use, if they are known, and `what` says what those are."""
    if keys.station is None and keys.line is None:
        reading.refuse(key, "say what fails, with `station` or `line`.")
    stations = (
        None if keys.station == "all" else (keys.station,) if isinstance(keys.station, str) else keys.station or ()
    )
    if stations and sites is not None:
        reading.require_known(Mentions(stations, lambda _: reading.document.place((*key, "station"))), sites, what)
    lines = None if keys.line == "all" else (keys.line,) if isinstance(keys.line, tuple) else keys.line or ()
    if keys.line is not None and reading.document.data.get("grid") is None:
        reading.refuse((*key, "line"), "a line can only fail in a scenario that has a `grid`.")
    for bus, other in lines or ():
        if grid and not len(grid.feeder.branches_between(bus, other)):
            near = [end for end in grid.feeder.buses.tolist() if len(grid.feeder.branches_between(bus, end))]
            advice = f"Bus {bus} is joined to {listed(near)}." if near else f"No closed line ends at bus {bus}."
            reading.refuse((*key, "line"), f"no closed line joins buses {bus} and {other}. {advice}")
    given = tuple(name for names in _TIMINGS for name in names if getattr(keys, name) is not None)
    if given not in _TIMINGS:
        has = f"; this has {listed(given)}" if given else ""
        raise reading.error(key, f"give start_min and minutes, or per_year and mean_min, or availability{has}.")
    if keys.start_min is not None and keys.start_min >= clock.horizon_min:
        reading.warn(key, f"this begins at minute {keys.start_min:g}, and the horizon ends at {clock.horizon_min:g}.")
    timing = _TIMINGS[given](*(getattr(keys, name) for name in given))
    if abs((stretch := expected_stretch(timing, clock)) - 1) > _TOLERATED_STRETCH:
        minutes = keys.mean_min or keys.minutes
        reading.warn(
            key,
            f"outages take whole slots of {clock.slot_min:g} min, so these of {minutes:g} min last {stretch:,.3g} "
            f"times as long as stated. Set time.slot_min to {_fitting_slot_min(timing, clock):g}.",
        )
    return OutageRule(
        timing,
        None if stations is None else tuple(dict.fromkeys(stations)),
        None if lines is None else tuple(lines),
    )


def _fitting_slot_min(timing: FixedOutage | Failures | Availability, clock: Clock) -> float:
    """The longest usual slot that leaves such outages about as long as stated."""
    for slot_min in _SLOTS_MIN:
        stretch = expected_stretch(timing, replace(clock, slot_min=slot_min))
        if slot_min < clock.slot_min and abs(stretch - 1) <= _TOLERATED_STRETCH:
            return slot_min
    return _SLOTS_MIN[-1]
