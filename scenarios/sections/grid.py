"""The `grid` section."""

from collections.abc import Collection
from typing import Any

from roadwatt.models.clock import Clock
from roadwatt.models.errors import InputError
from roadwatt.models.grid.areas import bus_offset, combined
from roadwatt.models.grid.feeder import Feeder, Grid
from roadwatt.models.series import Constant
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.formats.grids.ieee33 import ieee33
from roadwatt.scenarios.formats.tables.table import some_problems
from roadwatt.scenarios.formats.text import counted, listed, shown
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.power.grid import GridKeys
from roadwatt.scenarios.sections.charging.stations import ByNode, read_by_node
from roadwatt.scenarios.sections.series import Sign, build_series

_KEY = ("grid",)
_SERIES: dict[str, Sign] = {"load_profile": "power", "extra_load_kw": "power", "extra_load_kvar": "any"}


def build_grid(reading: Reading, keys: GridKeys, clock: Clock, places: Collection[str] | None, what: str) -> Grid:
    """`places` are the names that `buses` may use, if they are known, and `what` says what those are."""
    series = {
        name: reading.attempt(build_series, reading, (*_KEY, name), getattr(keys, name), clock, sign) or Constant(0.0)
        for name, sign in _SERIES.items()
    }
    if keys.v_min_pu >= keys.v_max_pu:
        reading.refuse((*_KEY, "v_min_pu"), f"must be below v_max_pu, which is {keys.v_max_pu:g}.")
    buses = reading.attempt(read_by_node, reading, (*_KEY, "buses"), keys.buses, "bus")
    if buses and places is not None:
        reading.require_known(buses.mentions, places, what)
    areas = _areas(reading, keys)
    feeder = combined(areas)
    if buses:
        reading.attempt(_check_buses, buses, feeder, bus_offset(areas) if len(areas) > 1 else None)
    limit_keys = ("import_max_kw", "import_max_kvar", "export_max_kw", "v_min_pu", "v_max_pu", "protect")
    settings: dict[str, Any] = {name: getattr(keys, name) for name in limit_keys} | series
    return Grid(feeder, buses.values if buses else {}, **settings)


def _areas(reading: Reading, keys: GridKeys) -> list[Feeder]:
    """Each feeder that the section names or copies, scaled."""
    feeders = _feeders(reading, keys)
    limits.within(keys.copies * sum(len(feeder.buses) for feeder in feeders), limits.BUSES, "buses", "grid")
    feeders *= keys.copies
    scales = keys.scale if isinstance(keys.scale, list) else [keys.scale] * len(feeders)
    if len(scales) != len(feeders):
        raise reading.error(
            (*_KEY, "scale"),
            f"give one number, or one for each area. There are {counted(len(scales), 'number')} and "
            f"{counted(len(feeders), 'area')}; `copies` sets the areas.",
        )
    if len(feeders) > 1:
        if (offset := bus_offset(feeders)) * len(feeders) > limits.MAGNITUDE:
            raise reading.error(_KEY, "the bus numbers are too long to put an area's number before them.")
        bus = feeders[1].buses[-1]
        reading.note(_KEY, f"{len(feeders)} areas. Bus {bus} of the second is bus {2 * offset + bus}, and so on.")
    return [feeder.scaled(scale) for feeder, scale in zip(feeders, scales, strict=True)]


def _feeders(reading: Reading, keys: GridKeys) -> list[Feeder]:
    kind = reading.one_of("grid", keys)
    given = getattr(keys, kind)
    if kind == "case" and not isinstance(given, InMemory):
        if given.lower() != "ieee33":
            raise reading.error(
                (*_KEY, kind), f"the bundled case is ieee33, not {shown(given)}. Name a file with `file`."
            )
        return [ieee33()]
    from roadwatt.scenarios.formats.grids.registry import read_feeder

    if isinstance(given, list):
        return [read_feeder(reading, (*_KEY, kind, str(at)), file) for at, file in enumerate(given)]
    return [read_feeder(reading, (*_KEY, kind), given)]


def _check_buses(buses: ByNode, feeder: Feeder, offset: int | None) -> None:
    """With several areas, `offset` is what each one adds to its bus numbers."""
    live = feeder.normally_live
    numbers = list(buses.values.values())

    def problem(row: int) -> str:
        if numbers[row] in feeder.index:
            return f"{buses.mentions.place(row)}: no closed branch leads from a substation to bus {numbers[row]}."
        low = feeder.buses.min()
        high = feeder.buses.max()
        known = f"{low} to {high}" if high - low + 1 == len(feeder.buses) else listed(feeder.buses.tolist())
        if offset:
            known = f"{low} to {high}, with the area's number in front: bus {low - offset} of the first is {low}"
        return f"{buses.mentions.place(row)}: the feeder has no bus {numbers[row]}. Its buses are {known}."

    wrong = [row for row, bus in enumerate(numbers) if bus not in feeder.index or not live[feeder.index[bus]]]
    if wrong:
        raise InputError(*some_problems(wrong, problem, "grid.buses"))
