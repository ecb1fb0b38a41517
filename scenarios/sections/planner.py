"""The `planner` and `rollout` sections."""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

from roadwatt.models.charging.charge_time import Charging
from roadwatt.models.plan import Candidate, Costs, PlannerSettings, UnitType
from roadwatt.models.roads.network import Roads
from roadwatt.models.roads.rules import Rules
from roadwatt.models.roads.thinning import is_thinned, thinned_candidates
from roadwatt.models.rollout import Rollout
from roadwatt.scenarios.formats.text import counted
from roadwatt.scenarios.load_context import Reading
from roadwatt.scenarios.schema import limits
from roadwatt.scenarios.schema.keys.planner import PlannerKeys, RolloutKeys
from roadwatt.scenarios.sections.charging.stations import GivenStations
from roadwatt.scenarios.sections.region.candidates import GivenCandidates

_NEEDS_A_PRICE = "a budget may leave trips unserved. Say what one costs, as in planner.costs.unserved_per_trip: 50."
_OF_ALL_STAGES = ("rollout", "stations", "planner.budget", "planner.time_limit_s", "finance.discount_rate", "currency")


def build_planner(
    reading: Reading,
    keys: PlannerKeys,
    charging: Charging,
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
    budget = keys.budget if keys.budget != float("inf") else None
    if budget is not None and keys.costs.unserved_per_trip is None:
        reading.refuse(("planner", "budget"), _NEEDS_A_PRICE)
    costs = {name: value for name, value in keys.costs if value is not None}
    costs["connection_steps"] = tuple(keys.costs.connection_steps or ())
    settings = PlannerSettings(
        **{name: own for name, own in keys if name not in ("candidates", "existing", "costs", "unit_types", "budget")},
        existing=existing,
        existing_equipment=built.equipment if built else {},
        unit_types=tuple(UnitType(kind.kw, kind.cost) for kind in keys.unit_types),
        costs=Costs(**costs),
        budget=budget,
        unit_kw=min((kind.kw for kind in keys.unit_types), default=charging.kw),
    )
    sites = {}
    for node in (node for node in nodes if node in existing or node in candidates):
        own = candidates.get(node, Candidate())
        if built and node in built.fixed:
            own = replace(own, max_units=0)
        if own.max_kw is not None and (old := settings.standing(node, charging)).site_kw - old.total_kw <= own.max_kw:
            own = replace(own, max_kw=None)  # However many units it gets, `site_kw` keeps it within that.
        sites[node] = own
    settings = replace(settings, candidates=sites)
    return replace(settings, candidates={node: own for node, own in sites.items() if settings.unit_limit(node)})


def build_rollout(reading: Reading, keys: RolloutKeys, planner: PlannerKeys) -> Rollout:
    years = keys.years
    if any(later <= year for year, later in pairwise(years)):
        raise reading.error(("rollout", "years"), "each year must be later than the one before.")
    until = keys.until or years[-1] + (years[-1] - years[-2] if len(years) > 1 else 1)
    if until <= years[-1]:
        reading.refuse(("rollout", "until"), f"this must be later than {years[-1]}, when the last stage begins.")
    budgets = [float("inf")] * len(years) if keys.budget is None else keys.budget
    for key, values in [(["budget"], budgets), *((["set", name], own) for name, own in keys.set.items())]:
        if len(values) != len(years):
            reading.refuse(("rollout", *key), f"give {counted(len(years), 'value')}, one for each of `years`.")
    for name in keys.set:
        if any(name == own or name.startswith(f"{own}.") for own in _OF_ALL_STAGES):
            reading.refuse(("rollout", "set", name), "this cannot differ from stage to stage.")
    priced = planner.costs.unserved_per_trip is not None or "planner.costs.unserved_per_trip" in keys.set
    if min(budgets, default=0) < float("inf") and not priced:
        reading.refuse(("rollout", "budget"), _NEEDS_A_PRICE)
    changes = tuple(dict(zip(keys.set, values, strict=True)) for values in zip(*keys.set.values(), strict=False))
    return Rollout(tuple(years), until, tuple(budgets), changes or ({},) * len(years))
