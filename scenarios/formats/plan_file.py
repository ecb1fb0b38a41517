"""Reads a stored plan."""

import json
import math
import os
from collections import defaultdict
from functools import cache
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from roadwatt.models.charging.station import Equipment
from roadwatt.models.errors import InputError
from roadwatt.models.plan import PLAN_FORMAT, Plan
from roadwatt.scenarios.formats.json_text import parse_json
from roadwatt.scenarios.formats.tables.table import some_problems
from roadwatt.scenarios.formats.text import Remarks, read_file
from roadwatt.scenarios.schema import limits


@cache
def _validator() -> TypeAdapter[Plan]:
    return TypeAdapter(Plan)


def read_plan(path: str | os.PathLike[str]) -> Plan:
    file = read_file(Path(path), os.fspath(path), Remarks())
    return plan_from(parse_json(file.text(), file.name), file.name)


def plan_from(content: object, name: str) -> Plan:
    """From the parsed JSON of the file `name`."""
    if not isinstance(content, dict) or "layout" not in content:
        raise InputError(f"{name}: this is not a plan. `roadwatt plan` writes one, as plan.json.")
    version = content.get("format")
    if version != PLAN_FORMAT:
        advice = "Upgrade roadwatt" if isinstance(version, int) and version > PLAN_FORMAT else "Plan again"
        raise InputError(f"{name}: this plan has format {version!r}, and this roadwatt reads {PLAN_FORMAT}. {advice}.")
    try:
        plan = _validator().validate_python(content)
    except ValidationError as error:
        wrong = [f"{name}: {'.'.join(map(str, each['loc']))}: {each['msg']}." for each in error.errors()]
        raise InputError(*some_problems(range(len(wrong)), wrong.__getitem__, name)) from None
    check_plan(plan, name)
    return plan


def plan_bytes(plan: Plan) -> bytes:
    """What identifies a plan. How long the search took does not."""
    return json.dumps(plan.as_dict() | {"seconds": 0}, sort_keys=True, default=float).encode()


def check_plan(plan: Plan, name: str) -> None:
    """What must hold within a plan, which may have been edited by hand."""
    wrong = [
        f"the station {node!r} has {units} units, and needs from 1 to {limits.UNITS:,}."
        for node, units in plan.layout.items()
        if not 1 <= units <= limits.UNITS
    ]
    if not (all(share > 0 for share in plan.routing.values()) and abs(sum(plan.routing.values()) - 1) < 1e-3):
        wrong.append("the shares under `routing` must be above 0 and sum to 1.")
    for node, equipment in plan.equipment.items():
        if cause := _wrong_with(equipment, plan.layout.get(node)):
            wrong.append(f"the equipment of {node!r} {cause}. To change the stations, use stations.csv.")
    stops = dict.fromkeys(stop for share in plan.shares for stop in share.stops)
    wrong += [
        f"itineraries stop at {stop!r}, which is not in the layout. To change the stations, use stations.csv."
        for stop in stops
        if stop not in plan.layout
    ]
    totals: dict[tuple[str, str, str], float] = defaultdict(float)
    for share in plan.shares:
        totals[share.origin, share.destination, share.vehicle] += share.share if share.share >= 0 else math.nan
    wrong += [
        f"the shares from {origin!r} to {destination!r} for {vehicle!r} must be 0 or more and sum to 1."
        for (origin, destination, vehicle), total in totals.items()
        if not abs(total - 1) < 1e-3
    ]
    if wrong:
        raise InputError(*some_problems(range(len(wrong)), lambda at: f"{name}: {wrong[at]}", name))


def _wrong_with(equipment: Equipment, units: int | None) -> str | None:
    if units is None:
        return "is for no station of the layout"
    if sum(group.count for group in equipment.groups) > units:
        return f"has more than the layout's {units} units"
    sizes = [size for group in equipment.groups for size in (group.count, group.kw)]
    within = (
        all(
            0 < size < limits.MAGNITUDE
            for size in (*sizes, equipment.repair_hours, equipment.appeal)
            if size is not None
        )
        and all(0 < share <= 1 for share in (equipment.efficiency, equipment.uptime) if share is not None)
        and all(0 <= (amount or 0) < limits.MAGNITUDE for amount in (equipment.overhead_min, equipment.price_per_kwh))
        and (equipment.site_kw is None or equipment.site_kw > 0)
    )
    return None if within else "has a value out of range"
