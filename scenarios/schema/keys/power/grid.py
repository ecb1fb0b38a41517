"""The keys of `grid`."""

from typing import Annotated, Any

from pydantic import Field, Tag

from roadwatt.models.grid.feeder import Grid
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.file_keys import AsPath, AsTable, SeriesKeys, table_form
from roadwatt.scenarios.schema.values import (
    Bus,
    FileName,
    Flag,
    Limit,
    Name,
    Positive,
    Range,
    Section,
    forms,
    key,
)

Voltage = Annotated[float, Range(0, 2)]


Buses = Annotated[
    AsPath | AsTable | Annotated[dict[Name, Bus], Tag("<mapping>")],
    forms(table_form, "buses by node, as in {B: 18}, or a file"),
]


def _one_or_a_list(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<one>"


GridFiles = Annotated[
    Annotated[FileName, Tag("<one>")] | Annotated[list[FileName], Field(min_length=1), Tag("<list>")],
    forms(_one_or_a_list, "a file, or a list of files"),
]
Scales = Annotated[
    Annotated[Positive, Tag("<one>")] | Annotated[list[Positive], Tag("<list>")],
    forms(_one_or_a_list, "a number, or a list of numbers"),
]


class GridKeys(Section):
    case: FileName | None = key(None, "A bundled feeder: ieee33, which is used unless `file` is given.")
    file: GridFiles | None = key(None, "In place of `case`: MATPOWER .m or pandapower .json; a list for several areas.")
    copies: Annotated[int, Range(1, limits.BUSES, whole=True)] = key(
        1, "That many areas, each with this feeder. Bus 18 of the third 33-bus area is 318."
    )
    scale: Scales = key(1.0, "That many such feeders side by side, which share each load; or a list, by area.")
    buses: Buses = key({}, "The bus of each node or site, numbered as in the file.")
    load_profile: SeriesKeys = key(1.0, "Multiplies the feeder's own loads.")
    extra_load_kw: SeriesKeys = key(0.0, "Added at every load bus.", "kW")
    extra_load_kvar: SeriesKeys = key(0.0, "Added at every load bus.", "kvar")
    import_max_kw: Limit = key(Grid.import_max_kw, "The limit of each substation.", "kW")
    import_max_kvar: Limit = key(Grid.import_max_kvar, "The limit of each substation.", "kvar")
    export_max_kw: Limit = key(Grid.export_max_kw, "The limit of each substation.", "kW")
    v_min_pu: Voltage = key(Grid.v_min_pu, "The lowest voltage allowed.", "pu")
    v_max_pu: Voltage = key(Grid.v_max_pu, "The highest voltage allowed.", "pu")
    protect: Flag = key(Grid.protect, "Whether charging is held back to keep the limits.")

    @classmethod
    def completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given if "file" in given else {"case": "ieee33"} | given
