"""What every registry of chargers is read into, before anything is filtered, and what it is read from."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from roadwatt.scenarios.formats.tables.numbers import parse_number
from roadwatt.scenarios.formats.tables.records import flattened
from roadwatt.scenarios.formats.tables.sheet import Sheet, as_cell
from roadwatt.scenarios.formats.tables.table import Spellings, Table, cell_text, find_table
from roadwatt.scenarios.formats.tables.where import Attributes, Wanted, matching
from roadwatt.scenarios.formats.text import Remarks, counted
from roadwatt.scenarios.schema import limits

MOST_ROWS = 1_000_000
DIRECT_CURRENT_PLUG = re.compile(r"\bDC\b|CCS|Combo|CHAdeMO|\bMCS\b", re.IGNORECASE)
_CCS_PLUG = re.compile(r"CCS|Combo", re.IGNORECASE)
SERVICE_AREA = "service area"
_MOST_NAMED = 5
"""A publisher's file has dozens of columns that say nothing of the chargers."""
Record = dict[str, Any]


@dataclass(frozen=True)
class ListedUnits:
    """Units that are alike. Each serves one car at a time, however many plugs it has."""

    count: float
    kw: float
    """NaN if the registry does not say."""
    direct_current: bool = True
    plug: str = ""
    """Set by a registry that lists plugs and not units. Then only a site's most numerous kind counts."""
    lacks_ccs: bool = False
    """Only if the registry says so."""


@dataclass
class ListedSite:
    name: str
    lon: float
    lat: float
    units: list[ListedUnits]
    is_open: bool = True
    is_public: bool = True
    site_kw: float = math.inf
    values: Mapping[str, Any] = field(default_factory=dict)
    """Further keys of a station, such as `uptime`."""
    doubts: Sequence[str] = ()
    """What a warning must say of the site, in words that follow `kept 3 sites`."""
    operator: str = ""
    kind: str = ""


@dataclass(frozen=True)
class Listing:
    publisher: str
    sites: list[ListedSite]
    home: tuple[float, float, float, float] | None = None
    """West, south, east and north of the publisher's mainland, by which swapped positions are known."""
    fast_unless_stated: bool = False
    """Whether a unit without a power is known to be a fast charger all the same."""


@dataclass(frozen=True, eq=False)
class RegistryFile:
    name: str
    records: Sequence[Record]
    """Empty unless the file is JSON."""
    sheet: Callable[[], Sheet]
    columns: Mapping[str, str]
    where: Wanted
    crs: str | None
    remarks: Remarks

    def table(self, spellings: Spellings, required: Sequence[str]) -> Table | None:
        """The rows that `where` keeps, if the file has a publisher's `required` columns."""
        table = None if self.columns else find_table(self.sheet(), spellings, required, {})
        return self.kept_rows(table, _MOST_NAMED) if table else None

    def kept_rows(self, table: Table, most_named: int = 100) -> Table:
        """Notes the columns that are not used, up to `most_named` of them by name."""
        limits.within(len(table.rows), MOST_ROWS, "rows", self.name, "Download one region at a time.")
        attributes = Attributes.of_table(table)
        kept = matching(attributes, self.where, self.name, self.remarks)
        table.name_unused([table.header.index(attributes.require(name, self.name)) for name in self.where], most_named)
        return table.only(np.flatnonzero(kept).tolist())

    def objects(self, *names: str) -> list[Record] | None:
        """The JSON objects that `where` keeps, if one of the first has all these names."""
        if not any(all(name in record for name in names) for record in self.records[:100]):
            return None
        limits.within(len(self.records), MOST_ROWS, "sites", self.name, "Download one region at a time.")
        if not self.where:
            return list(self.records)
        flat = [dict(flattened(record)) for record in self.records]
        known = list(dict.fromkeys(name for record in flat for name in record))
        attributes = Attributes(known, len(flat), lambda name: [text(record.get(name)) for record in flat])
        kept = matching(attributes, self.where, self.name, self.remarks)
        return [record for record, keep in zip(self.records, kept, strict=True) if keep]

    def each_once(self, records: Sequence[Record], identity: Callable[[Record], Hashable], dated: str) -> list[Record]:
        """Downloads overlap. Of records with one identity, the latest by the field `dated` counts.

        One whose identity is empty is like no other.
        """
        latest: dict[Hashable, Record] = {}
        for position, record in enumerate(records):
            own = identity(record) or position
            if own not in latest or text(record.get(dated)) >= text(latest[own].get(dated)):
                latest[own] = record
        if repeats := len(records) - len(latest):
            older = counted(repeats, "older entry", "older entries")
            self.remarks.notes.append(f"{self.name}: left out {older} of what is listed again.")
        return list(latest.values())


def number(value: Any) -> float:
    """NaN for anything else. Powers and degrees have no thousands separators, so either mark is a decimal one."""
    if isinstance(value, str):
        value = parse_number(value.strip().replace(",", "."), ".")
    return float(value) if isinstance(value, int | float) and abs(value) < limits.MAGNITUDE else math.nan


def highest(powers: Sequence[float]) -> float:
    """Registries write 0 for a power that they do not know."""
    return max((kw for kw in powers if kw > 0), default=math.nan)


def lacks_ccs(plugs: Iterable[str]) -> bool:
    """Whether plugs are named, and none of them is a CCS one."""
    named = " ".join(plugs).strip()
    return bool(named) and not _CCS_PLUG.search(named)


def is_true(value: Any) -> bool:
    return text(value).lower() in ("true", "1", "yes", "t", "vrai", "oui", "wahr")


def text(value: Any) -> str:
    return "" if isinstance(value, dict | list) else cell_text(as_cell(value))


def inner(record: Record, name: str) -> Record:
    """The object under that name, or an empty one."""
    value = record.get(name)
    return value if isinstance(value, dict) else {}


def inner_list(record: Record, name: str) -> list[Record]:
    values = record.get(name)
    return [value for value in values if isinstance(value, dict)] if isinstance(values, list) else []


def as_records(table: Table) -> list[dict[str, str]]:
    """Each row's texts by role."""
    columns = [table.texts(column) for column in table.roles.values()]
    return [dict(zip(table.roles, row, strict=True)) for row in zip(*columns, strict=True)]
