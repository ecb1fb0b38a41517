"""The formats of `market.tariff`, each known by how its text begins."""

from collections.abc import Callable

from roadwatt.models.energy.tariff import Tariff
from roadwatt.models.errors import InputError
from roadwatt.scenarios.formats.tariffs.urdb import read_urdb
from roadwatt.scenarios.formats.text import File, shown
from roadwatt.scenarios.schema import limits

MOST_BYTES = 50_000_000
"""Room for a reply with hundreds of rates."""

_FORMATS: dict[str, tuple[tuple[str, ...], Callable[[File, str | None], Tariff]]] = {
    "JSON from OpenEI's Utility Rate Database": (("{", "[", '"'), read_urdb),
}


def read_tariff(file: File, label: str | None) -> Tariff:
    """`label` picks one of several rates."""
    limits.within(len(file.content), MOST_BYTES, "bytes", file.name)
    text = file.text().lstrip()
    for beginnings, read in _FORMATS.values():
        if text.startswith(beginnings):
            return read(file, label)
    found = f"begins with {shown(text[:20])}" if text else "is empty"
    raise InputError(f"{file.name}: this is not a tariff, as it {found}. Give {' or '.join(_FORMATS)}.")
