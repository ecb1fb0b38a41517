"""The formats of grid files, by the ending of their names. A new format is one reader and one line here."""

from collections.abc import Callable
from dataclasses import astuple
from pathlib import PurePath

import numpy as np

from roadwatt.models.grid.feeder import Feeder
from roadwatt.scenarios.document import InMemory
from roadwatt.scenarios.formats.grids.matpower import read_matpower
from roadwatt.scenarios.formats.grids.pandapower_net import pandapower_feeder, read_pandapower
from roadwatt.scenarios.formats.grids.pandapower_tables import net_from_object
from roadwatt.scenarios.formats.text import File
from roadwatt.scenarios.formats.yaml_text import Key
from roadwatt.scenarios.load_context import Reading

READERS: dict[str, Callable[[File], Feeder]] = {
    ".m": read_matpower,
    ".json": read_pandapower,
}
_OTHER_GRID_FILES = (".p", ".pkl", ".pickle", ".xlsx", ".mat", ".csv", ".raw", ".dss")


def read_feeder(reading: Reading, key: Key, given: str | InMemory) -> Feeder:
    if isinstance(given, InMemory):
        return _from_object(reading, key, given)
    file = reading.file(key, given)
    ending = PurePath(given).suffix.lower()
    if ending in _OTHER_GRID_FILES:
        raise reading.error(key, f"{given} is neither MATPOWER .m (see savecase) nor pandapower .json (see to_json).")
    # Browsers save either kind as .txt, or without an ending.
    ending = ending if ending in READERS else ".json" if file.text().lstrip().startswith("{") else ".m"
    return READERS[ending](file)


def _from_object(reading: Reading, key: Key, held: InMemory) -> Feeder:
    if type(held.value).__name__ != "pandapowerNet":
        raise reading.error(key, f"must be a file or a pandapower network, not a {type(held.value).__name__}.")
    feeder = pandapower_feeder(net_from_object(held.value, held.name), reading.remarks)
    reading.record(held.name, b"".join(np.asarray(part).tobytes() for part in astuple(feeder)))
    return feeder
