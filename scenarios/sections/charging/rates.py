"""Rates under `visits`: at stations or, with `reach_km`, at any node; written out or from a table."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from roadwatt.models.clock import Clock
from roadwatt.models.errors import InputError
from roadwatt.models.visits.visits import LocalDemand, VisitRate
from roadwatt.scenarios.formats.roads.link_tables import NODE, refuse_repeats
from roadwatt.scenarios.formats.stations.node_table import node_names
from roadwatt.scenarios.formats.tables.table import read_table
from roadwatt.scenarios.formats.units import PER_HOUR
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Mentions, Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.visits import LogKeys, RateKeys, RatesKeys, RateTableKeys, VisitKeys
from roadwatt.scenarios.sections.series import build_series

OPEN = "a station with units"
_HEADERS = {"node": NODE, "per_hour": "rate visits sessions cars arrivals"}


def has_local(keys: VisitKeys | None) -> bool:
    rates = keys.model_extra if isinstance(keys, RatesKeys) else keys.rates if isinstance(keys, LogKeys) else None
    return any(rate.reach_km is not None for rate in (rates or {}).values())


def read_rates(
    reading: Reading,
    key: Key,
    given: Mapping[str, RateKeys | RateTableKeys],
    clock: Clock,
    stations: Collection[str],
    nodes: Collection[str] | None,
) -> tuple[dict[str, VisitRate], dict[str, LocalDemand]]:
    """The rates by station, and the local demand."""
    rates: dict[str, VisitRate] = {}
    local = {}
    for name, keys in given.items():
        if isinstance(keys, RateKeys):
            mentions = reading.mentions(key, [name], by_name=True)
            factors = {name: 1.0}
            series = build_series(reading, (*key, name, "per_hour"), keys.per_hour, clock, "factor")
        else:
            sheet = reading.sheet((*key, name), keys, limits.ROWS_BY_SITE)
            # That header is all unit, so no spelling can stand for it.
            cells = (str(cell).strip() for row in sheet.rows[:20] for cell in row)
            bare = next((cell for cell in cells if cell.lower() in ("per_hour", "per hour")), None)
            table = read_table(sheet, _HEADERS, tuple(_HEADERS), ({"per_hour": bare} if bare else {}) | keys.columns)
            if not table.rows:
                raise InputError(f"{sheet.name}: there are no rows under the header.")
            refuse_repeats(table, names := node_names(table))
            mentions = Mentions(names, table.place)
            factors = dict(zip(names, table.quantity("per_hour", PER_HOUR, "an hour").tolist(), strict=True))
            series = build_series(reading, (*key, name, "profile"), keys.profile, clock, "factor")
        rate = VisitRate(series, _each(keys.energy_kwh), stays_min=_each(keys.stay_min or []))
        if keys.reach_km is None:
            reading.require_known(mentions, stations, OPEN)
            if twice := [station for station in factors if station in rates]:
                reading.refuse((*key, name), f"{twice[0]} has a rate already.")
            rates |= {station: replace(rate, factor=factor) for station, factor in factors.items()}
        elif nodes is None:
            reading.refuse((*key, name, "reach_km"), "this needs `roads`.")
        elif reading.require_known(mentions, nodes):
            local[name] = LocalDemand(rate, factors, keys.reach_km)
    return rates, local


def _each(given: float | list[float]) -> tuple[float, ...]:
    return tuple(given) if isinstance(given, list) else (given,)
