"""How large an input may be. Each limit is far above real use, and is checked before the memory is taken."""

from roadwatt.models.errors import InputError

SCENARIO_BYTES = 2_000_000
YAML_DEPTH = 30
YAML_VALUES = 500_000
"""With every alias written out. Long text counts once for each 50 characters."""
FILE_BYTES = 200_000_000
UNPACKED_BYTES = 500_000_000
TABLE_CELLS = 30_000_000
NODES = 500_000
LINKS = 2_000_000
TRAFFIC_NODES = 3_000
"""Up to this many road nodes, a trip may begin, end or charge at any of them."""
USED_NODES = 6_000
"""Distances are held for each pair of the nodes that demand, stations and candidates name."""
PAIRS = 10_000_000
TRIPS = 200_000_000
TRIPS_AN_HOUR = 5_000_000
SLOTS = 600_000
SITES = 10_000
BUSES = 20_000
SLOT_CELLS = 100_000_000
"""Slots times the larger of sites and buses."""
UNITS = 1_000_000
VEHICLE_TYPES = 100
ROWS_BY_SITE = 100_000
"""Of a table with a row for each station or place."""
FORESEEN_VISITS = 20_000
"""Under `sharing: offline`, whose one linear program takes more than twice as long for twice the cars."""
MAGNITUDE = 1e15
"""Of any number, so that products of a few of them stay finite."""
PROBLEMS_OF_A_KIND = 10
"""Further mistakes of one kind in one table are counted, not listed."""


def within(count: float, limit: float, what: str, place: str, advice: str = "") -> None:
    if not count <= limit:
        raise InputError(f"{place}: {count:,.0f} {what}, where the limit is {limit:,.0f}. {advice}".rstrip())
