"""How the measures move over a sweep, with what each quoted figure leaves out."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from roadwatt.outputs.analysis.bills import part_month_caveat
from roadwatt.outputs.analysis.caveats import caveat
from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.analysis.measures import has, occurs
from roadwatt.outputs.analysis.ranking import broken_claims, excess, ranked, rivals
from roadwatt.outputs.analysis.sweep_points import Point, Points, spelt
from roadwatt.outputs.content import Finding
from roadwatt.outputs.findings.business import scaled_note
from roadwatt.outputs.findings.differences import best_words, difference_findings, regret_findings
from roadwatt.outputs.findings.routing import ADVICE
from roadwatt.outputs.words import counted, listed, number, sentences, short

_WORK = {"plan": "makes a plan", "run": "simulates", "compare": "compares policies", "validate": "checks the formulas"}
_COSTS = ("total_cost_per_day", "network_cost", "total_cost", "electricity_cost", "energy_cost")
_UNSOLD = ("lost_kwh", "short_kwh")
_MOST_REASONS = 5
_LESS_DEMAND = 0.9
"""Of the cars at another point. Chance alone seldom takes a point below this share."""


def findings(data: JobData) -> Iterator[Finding]:
    points = data.once(Points)
    yield Finding("Sweep" if data.job == "sweep" else "Scenarios", _scope(data, points))
    if points.rows:
        yield Finding("Best", best_words(data))
        yield from difference_findings(data, points.leading)
        yield from regret_findings(data)
    if points.job == "compare" and points.rows:
        yield from (Finding("Policies", text) for text in _policies(points))
    else:
        amounts = [name for name in points.leading if name not in ("stations", "units")]
        changing = [name for name in amounts if points.changes(name) or points.qualified(name)]
        yield from (Finding("Results", _trend(points, name)) for name in changing or points.leading[:1])
    if "offline" in points.values.get("charging.sharing", ()):
        yield Finding("Results", "The rule offline knows every session in advance: it is a yardstick, not a choice.")
    if "net_present_value" in points.leading and not any(key.startswith("time") for key in points.keys):
        yield Finding("Results", scaled_note(data))
    if points.rows and data.files("bills") and occurs(points.table, "demand_charge"):
        yield Finding("Bill", part_month_caveat(data.whole("bills")))
    planned = points.rows and data.files("plans")
    if planned and not data.info["scenario"].get("routing") and "routing" not in points.keys:
        supposes = "These plans suppose steering: that every driver charges where the plan says."
        yield Finding("Routing", sentences(supposes, ADVICE))
    for point, reason in list(points.reasons.items())[:_MOST_REASONS]:
        yield Finding("No plan", f"With {_place(points, point)}: {reason}", alert=True)


def _scope(data: JobData, points: Points) -> str:
    text = f"The sweep {_WORK[points.job]} at {counted(len(points.all), 'point')} of {' by '.join(points.keys)}"
    if data.job == "scenarios":
        text = f"It runs {counted(len(points.all), 'scenario')}"
    text += ", on the same random draws." if points.job in ("run", "compare") and "seed" not in points.keys else "."
    if count := len(points.reasons):
        text += f" At {count:,} of them no plan keeps every limit."
    return text


def _trend(points: Points, column: str, policy: str = "") -> str:
    """From end to end if it moves one way along one numeric key; otherwise its lowest and highest."""
    measure = points.measures[column]
    means = {point: value.mean for point, value in points.estimates(column)[policy].items()}
    subject = f"number of {measure.title.lower()}" if measure.noun else measure.title.lower()
    if measure.within == "share":
        subject = f"share of {subject}"
    if policy:
        subject += f" under {policy}"
    rows = {point: points.rows[policy, point] for point in means}
    lowest = min(means, key=means.__getitem__)
    highest = max(means, key=means.__getitem__)
    quoted = [lowest, highest]
    order = sorted(means)
    if math.isclose(means[lowest], means[highest]):
        text = f"The {subject} is {measure.say(rows[lowest])} wherever it has a value."
        quoted = order
    elif verb := _direction(points, [means[point] for point in order]):
        (key,) = points.varied
        first = order[0]
        last = order[-1]
        ends = [spelt(point[points.keys.index(key)]) for point in (first, last)]
        change = excess(rows[last], rows[first], column)
        quoted = [first, last]
        text = f"As {key} goes from {ends[0]} to {ends[1]}, the {subject} {verb} "
        text += f"from {measure.say(rows[first])} to {measure.say(rows[last])}"
        text += ", which may be chance." if change.low < 0 < change.high else "."
    else:
        low, high = (
            sentences(f"{measure.say(rows[point])}, with {_place(points, point)}.", caveat(rows[point], column))
            for point in quoted
        )
        text = f"The {subject} is lowest at {low} It is highest at {high}"
        if excess(rows[highest], rows[lowest], column).low < 0:
            text += " That difference may be chance."
        quoted = []
    caveats = [caveat(rows[point], column, subject=f"With {_place(points, point)}, it") for point in quoted]
    less = _less_demand(points, policy, lowest, highest) if column in _COSTS else ""
    return sentences(text, *[said for said in caveats if said][:2], less)


def _direction(points: Points, means: Sequence[float]) -> str:
    """Empty unless the means move one way along the one key that is varied."""
    if len(points.varied) == 1 and points.numeric(points.varied[0]):
        rounding = 1e-9 * max(map(abs, means))
        if all(before <= after + rounding for before, after in pairwise(means)):
            return "rises"
        if all(before >= after - rounding for before, after in pairwise(means)):
            return "falls"
    return ""


def _less_demand(points: Points, policy: str, cheapest: Point, dearest: Point) -> str:
    """A sentence if the cheapest point leaves more demand unserved, or was given less to serve."""
    few = points.rows[policy, cheapest]
    many = points.rows[policy, dearest]
    for unserved in ("trips_unservable", "unserved_trips_per_day", "unserved_kwh", "sessions_unfinished", *_UNSOLD):
        if has(few, unserved) and few[unserved].mean() > many[unserved].mean() + 1e-9:
            return "So the cheapest point serves less demand than the dearest."
    column = next((name for name in ("trips", "sessions") if has(few, name) and few[name].any()), None)
    if column is None:
        if any(key.startswith(("demand", "visits")) for key in points.varied):
            return "The points differ in their demand, so the cheapest may simply serve less."
        return ""
    if few[column].mean() >= _LESS_DEMAND * many[column].mean():
        return ""
    say = points.measures[column].say
    return f"The cheapest point serves less demand: {say(few[column].mean())} against {number(many[column].mean())}."


def _policies(points: Points) -> Iterator[str]:
    rankings = [ranked(own) for _, own in points.table.groupby(points.keys, sort=False)]
    winners = [next(iter(ranking)) for ranking in rankings]
    (best, most), *others = Counter(winners).most_common()
    wins = [f"{most:,} of {counted(len(winners), 'point')}", *(f"{name} at {count:,}" for name, count in others)]
    unsure = sum(bool(rivals(ranking)) for ranking in rankings)
    chance = f" At {counted(unsure, 'point')} the lowest cannot be told from another." if unsure else ""
    yield f"The policy {best} has the lowest mean cost at {listed(wins)}.{chance}"
    yield _trend(points, "total_cost", best)
    ratios = points.estimates("ratio") if "ratio" in points.measures else {}
    claims = points.estimates("claimed_ratio") if "claimed_ratio" in points.measures else {}
    yield from (_trend(points, "ratio", name) for name in dict.fromkeys([best, *claims]) if name in ratios)
    for name in claims:
        own = points.table[points.table["policy"] == name]
        low, high = (f"{value:,.3g}" for value in own["claimed_ratio"].agg(["min", "max"]))
        text = f"The ratio that {name} claims, {low if low == high else f'{low} to {high}'}, is not a guarantee"
        if name in ratios:
            broken = broken_claims(own)
            text += f"; the measured one breaks it in {broken:,} of {counted(own['ratio'].count(), 'replication')}"
        yield f"{text}."


def _place(points: Points, point: Point) -> str:
    return short(points.place(point), 160)
