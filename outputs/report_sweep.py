"""The page of a sweep."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

from roadwatt.outputs.figures.measures import MEASURES, OPTIMUM, cell, in_unit, said
from roadwatt.outputs.figures.points import Points, spelt
from roadwatt.outputs.figures.policies import excess
from roadwatt.outputs.figures.stored import Stored
from roadwatt.outputs.figures.sweeps import point_timelines, sweep
from roadwatt.outputs.figures.theme import short
from roadwatt.outputs.report_compare import caveats
from roadwatt.outputs.report_page import Draw, Page, Section, Table, table
from roadwatt.outputs.words import counted, with_interval

_MOST_TIMELINES = 4
_JOBS = {"plan": "planned", "run": "simulated", "compare": "compared policies at", "validate": "validated"}


def sweep_page(stored: Stored) -> Page:
    points = Points(stored)
    compared = points.job == "compare" and bool(points.rows)
    changing = [name for name in points.chief if points.changes(name)]
    figures: dict[str, Draw] = {
        f"sweep_{name}": partial(sweep, points=points, measure=name) for name in changing or points.chief[:1]
    }
    over_time: dict[str, Draw] = {
        f"policy_timelines_{position}": partial(point_timelines, points=points, position=position)
        for position in range(len(points.all))
        if compared and len(points.all) <= _MOST_TIMELINES and not any(key.startswith("time") for key in points.keys)
    }
    reasons = ((*map(spelt, point), points.reasons[point]) for point in points.all if point in points.reasons)
    failed = table("The limit that binds", (*points.keys, "Reason"), reasons, "summary", len(points.keys) + 1)
    sections = [
        Section("Results", figures, text=list(caveats(points.table)) if compared else []),
        Section("Points without a plan", tables=[failed] * bool(points.reasons)),
        Section("Over time", over_time),
        Section("Every point", tables=[_every_point(points)] * bool(points.rows)),
    ]
    trends = _policy_findings(points) if compared else (_trend(points, name) for name in changing[:3])
    return Page([_scope(points), *trends, *_unchanged(points, changing)], [], sections)


def _scope(points: Points) -> str:
    keys = " by ".join(points.keys)
    text = f"The sweep {_JOBS[points.job]} {counted(len(points.all), 'point')} of {keys}"
    text += ", on the same random draws." if points.job in ("run", "compare") and "seed" not in points.keys else "."
    if count := len(points.reasons):
        text += f" {count:,} of them {'has' if count == 1 else 'have'} no feasible plan; the reasons are below."
    return text


def _trend(points: Points, measure: str, policy: str = "") -> str:
    """From end to end if it moves one way along one numeric key; otherwise its lowest and highest."""
    means = {point: value.mean for point, value in points.estimates(measure)[policy].items()}
    subject = f"Under {policy}, the {MEASURES[measure].title.lower()}" if policy else MEASURES[measure].title
    subject = f"The number of {subject.lower()}" if MEASURES[measure].unit == "count" and not policy else subject

    def at(point: tuple[object, ...]) -> str:
        return f"{said(points.rows[policy, point], measure)} at {short(points.place(point), 120)}"

    if len(means) == 1:
        return f"{subject} is {at(next(iter(means)))}."
    if len(points.varied) == 1 and points.numeric(points.varied[0]):
        order = sorted(means)
        rises, falls = (all(sign * means[a] <= sign * means[b] for a, b in pairwise(order)) for sign in (1, -1))
        if rises != falls:
            text = f"{subject} {'rises' if rises else 'falls'} from {at(order[0])} to {at(order[-1])}."
            change = in_unit(excess(points.rows[policy, order[-1]], points.rows[policy, order[0]], measure), measure)
            return text + f" That may be chance: the paired change is {with_interval(change)}." * (
                change.low < 0 < change.high
            )
    return f"{subject} ranges from {at(min(means, key=means.__getitem__))} to {at(max(means, key=means.__getitem__))}."


def _policy_findings(points: Points) -> Iterator[str]:
    costs = {policy: own for policy, own in points.estimates("total_cost").items() if policy != OPTIMUM}
    done = [point for point in points.all if any(point in own for own in costs.values())]
    wins = Counter(min((own[point].mean, name) for name, own in costs.items() if point in own)[1] for point in done)
    (best, most), *others = wins.most_common()
    text = f"The policy {best} has the lowest mean cost at {most:,} of {counted(len(done), 'point')}"
    yield text + "".join(f", {name} at {count:,}" for name, count in others) + "."
    ratios = points.estimates("ratio")
    yield _trend(points, "ratio" if best in ratios else "total_cost", best)
    for name in points.estimates("claimed_ratio") if "claimed_ratio" in points.measures else ():
        if name in ratios and name != best:
            yield _trend(points, "ratio", name)
        own = points.table[points.table["policy"] == name]
        low, high = (f"{value:,.3g}" for value in own["claimed_ratio"].agg(["min", "max"]))
        text = f"The ratio that {name} claims, {low if low == high else f'{low} to {high}'}, is not a guarantee"
        if name in ratios:
            broken = int((own["ratio"] > own["claimed_ratio"] * (1 + 1e-9)).sum())
            text += f"; the measured one breaks it in {broken:,} of {counted(own['ratio'].count(), 'replication')}"
        yield f"{text}."


def _unchanged(points: Points, changing: list[str]) -> Iterator[str]:
    same = [MEASURES[name].title.lower() for name in points.chief if name not in changing]
    if same and len({point for _, point in points.rows}) > 1:
        yield f"The same at every point, and so not drawn: {', '.join(same)}." if changing else "No measure changes."


def _every_point(points: Points) -> Table:
    compared = points.job == "compare"
    rows = (
        (*map(spelt, point), *[policy] * compared, *(cell(own, name) for name in points.chief))
        for point in points.all
        for policy in points.policies
        if (own := points.rows.get((policy, point))) is not None
    )
    headers = (*points.keys, *["Policy"] * compared, *(MEASURES[name].heading for name in points.chief))
    return table(
        "Means over the replications" if points.table.index.nunique() > 1 else "Values",
        headers,
        rows,
        "summary",
        len(points.keys) + compared,
    )
