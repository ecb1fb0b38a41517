"""Tells registries of chargers apart by their content. A new one is a file in this folder and a line of `READERS`."""

from collections.abc import Callable

from roadwatt.scenarios.formats.stations.afdc import read_afdc
from roadwatt.scenarios.formats.stations.bundesnetzagentur import read_bundesnetzagentur
from roadwatt.scenarios.formats.stations.irve import read_irve
from roadwatt.scenarios.formats.stations.listing import Listing, RegistryFile
from roadwatt.scenarios.formats.stations.ocpi import read_ocpi
from roadwatt.scenarios.formats.stations.open_charge_map import read_open_charge_map
from roadwatt.scenarios.formats.stations.position_table import read_position_table
from roadwatt.scenarios.formats.stations.uk_register import read_uk_register

READERS: tuple[Callable[[RegistryFile], Listing | None], ...] = (
    read_ocpi,
    read_open_charge_map,
    read_afdc,
    read_bundesnetzagentur,
    read_irve,
    read_uk_register,
    read_position_table,  # Last, since the others have positions too.
)


def read_listing(file: RegistryFile) -> Listing | None:
    """None if the file has no chargers with positions."""
    return next(filter(None, (read(file) for read in READERS)), None)
