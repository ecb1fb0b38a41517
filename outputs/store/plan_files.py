"""The texts of `plan.json` and `stations.csv`."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from roadwatt.models.charging.station import Equipment
from roadwatt.models.plan import Plan
from roadwatt.models.roads.spurs import Place

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def plan_json(plan: Plan) -> str:
    """One line for each top-level key and for each itinerary: readable, and still quick at national size."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    lines = []
    for key, value in plan.as_dict().items():
        listed = isinstance(value, list | tuple) and value
        text = "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]" if listed else encode(value)
        lines.append(f"  {encode(key)}: {text}")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def stations_csv(layout: Mapping[str, int], equipment: Mapping[str, Equipment], places: Mapping[str, Place]) -> str:
    """A row for each kind of unit at each station. An empty cell leaves the value to `charging`.

    A name that a spreadsheet would run as a formula gets an apostrophe, which the reader takes off again.
    """
    rows = []
    for node, units in layout.items():
        own = asdict(equipment.get(node, Equipment()))
        kinds = [(group["count"], group["kw"]) for group in own.pop("groups")]
        if (others := units - sum(count for count, _ in kinds)) > 0:
            kinds.append((others, None))
        place = places.get(node, Place())
        own |= {"at": place.at, "towards": place.towards, "access_km": place.access_km or None}
        own = {key: guarded(value) for key, value in own.items()}
        rows += [{"node": guarded(node), "units": count, "kw": kw, **own} for count, kw in kinds]
    stated = [column for column in rows[0] if any(row[column] is not None for row in rows)] if rows else []
    text = io.StringIO()
    writer = csv.DictWriter(text, stated or ["node", "units"], extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def guarded(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def csv_text(columns: Mapping[str, Sequence[object]]) -> str:
    text = io.StringIO()
    rows = zip(*(map(guarded, column) for column in columns.values()), strict=True)
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    return text.getvalue()
