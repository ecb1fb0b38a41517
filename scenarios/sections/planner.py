"""The `planner` section."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from roadwatt.models.plan import Candidate, Costs, PlannerSettings, UnitType
from roadwatt.models.roads.network import Roads
from roadwatt.models.roads.rules import Rules
from roadwatt.models.roads.thinning import is_thinned, thinned_candidates
from roadwatt.scenarios.formats.roads.link_tables import NODE, refuse_repeats
from roadwatt.scenarios.formats.stations.node_table import PLACEMENT_HEADERS, node_names, site_values
from roadwatt.scenarios.formats.tables.table import Table
from roadwatt.scenarios.load_context import Mentions, Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.planner import CandidateKeys, PlannerKeys
from roadwatt.scenarios.sections.charging.placement import Placement, placement_of
from roadwatt.scenarios.sections.charging.stations import GivenStations

_CANDIDATES = {
    "node": NODE,
    "station_cost": "stationcost",
    "unit_cost": "unitcost",
    "max_units": "maxunits",
    **PLACEMENT_HEADERS,
}


@dataclass(frozen=True)
class GivenCandidates:
    costs: dict[str, Candidate]
    mentions: Mentions
    placements: list[Placement]


def build_planner(
    reading: Reading,
    keys: PlannerKeys,
    roads: Roads | None,
    on_feeder: Collection[str],
    built: GivenStations | None,
    given: GivenCandidates | None,
    rules: Rules | None = None,
) -> PlannerSettings:
    """`built` is what `planner.existing` holds, unless it could not be read."""
    existing = built.layout if built else {}
    nodes = sorted(roads.index, key=roads.stop_node) if roads else []
    if given:
        candidates = given.costs
        if roads:
            reading.require_known(given.mentions, roads.index)
    elif roads and is_thinned(roads) and not on_feeder:
        candidates = dict.fromkeys(thinned_candidates(roads, existing, rules), Candidate())
    else:
        candidates = dict.fromkeys(on_feeder or (nodes if len(nodes) <= limits.TRAFFIC_NODES else ()), Candidate())
    if len({kind.kw for kind in keys.unit_types}) < len(keys.unit_types):
        reading.refuse(("planner", "unit_types"), "two types have the same `kw`. Keep the cheaper one.")
    if keys.unit_types and any(own.unit_cost is not None for own in candidates.values()):
        reading.refuse(("planner", "unit_types"), "a candidate has its own `unit_cost` too. Give one or the other.")
    return PlannerSettings(
        **{name: value for name, value in keys if name not in ("candidates", "existing", "costs", "unit_types")},
        candidates={
            node: candidates.get(node, Candidate())
            for node in nodes
            if node in existing or (node in candidates and candidates[node].max_units != 0)
        },
        existing=existing,
        existing_equipment=built.equipment if built else {},
        unit_types=tuple(UnitType(kind.kw, kind.cost) for kind in keys.unit_types),
        costs=Costs(**dict(keys.costs)),
    )


def read_candidates(reading: Reading, given: Any) -> GivenCandidates:
    key = ("planner", "candidates")
    if isinstance(given, list):
        return GivenCandidates(dict.fromkeys(given, Candidate()), reading.mentions(key, given, by_name=False), [])
    if isinstance(given, dict):
        mentions = reading.mentions(key, given, by_name=True)
    else:
        table = reading.table(key, given, _CANDIDATES, ("node",))
        mentions = Mentions(node_names(table), table.place)
        refuse_repeats(table, list(mentions.names))
        given = dict(zip(mentions.names, _rows(table), strict=True))
    costs = {name: Candidate(own.station_cost, own.unit_cost, own.max_units) for name, own in given.items()}
    placed = [placement_of(name, own, mentions.place(row)) for row, (name, own) in enumerate(given.items())]
    return GivenCandidates(costs, mentions, [own for some in placed for own in some])


def _rows(table: Table) -> list[CandidateKeys]:
    rows = site_values(table)
    for role in ("station_cost", "unit_cost", "max_units"):
        numbers = table.amounts(role, required=False, whole=True) if role == "max_units" else table.totals(role)
        for row in np.flatnonzero(~np.isnan(numbers)).tolist():
            rows[row][role] = (int if role == "max_units" else float)(numbers[row])
    return [CandidateKeys.model_construct(**row) for row in rows]
