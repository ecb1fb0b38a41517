"""Where the stations break the rules, and how well the demand fits the traffic counts."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from roadwatt.outputs.analysis.job_data import JobData
from roadwatt.outputs.content import Finding
from roadwatt.outputs.store.results import stored_json
from roadwatt.outputs.words import counted, number, sentences, short

_LEAST_KM = 1e-3


def coverage_findings(data: JobData) -> Iterator[Finding]:
    """For a run or a plan. There are none without `rules` or `demand.counts`."""
    yield from rule_findings(data)
    if fit := stored_counts(data):
        held_out = fit["held_out_error"]
        yield Finding(
            "Demand",
            sentences(
                f"The trips are an estimate, fitted to traffic counts: {number(fit['trips_per_day'])} a day, of which "
                f"{percent(fit['ev_share'])} are taken to be electric.",
                "There are too few counted roads to test the fit."
                if held_out is None
                else f"On roads held out of the fit, it is off by {number(100 * held_out, 2)}% on the median.",
            ),
        )


def rule_findings(data: JobData) -> Iterator[Finding]:
    if not (coverage := data.coverage):
        return
    before = coverage["covered_share_before"]
    yield Finding(
        "Coverage",
        sentences(
            f"The rules ask for {coverage['rules']}. They are kept on {percent(coverage['covered_share'])} of the "
            f"{number(coverage['regulated_km'])} km of road to which they apply.",
            "" if before is None else f"The existing stations alone cover {percent(before)}.",
            _standing(coverage["stations"]),
            _stricter(coverage.get("stricter")),
        ),
    )
    if gaps := coverage["gaps"]:
        total_km, closable_km = (sum(gap[column] for gap in gaps) for column in ("length_km", "closable_km"))
        ends = " to ".join(short(data.name(gaps[0][end]), 60) for end in ("from", "to"))
        if len(gaps) == 1:
            size = f"There is one gap, of {number(total_km)} km, from {ends}."
        else:
            size = (
                f"There are {counted(len(gaps), 'gap')}, of {number(total_km)} km in all. The longest is "
                f"{number(gaps[0]['length_km'])} km, from {ends}."
            )
        yield Finding("Gaps", sentences(size, _remedy(total_km, closable_km)), alert=data.job != "coverage")


def stored_counts(data: JobData) -> dict[str, Any]:
    """Empty without `demand.counts`."""
    return stored_json(data.results, "counts.json") or {}


def percent(share: float) -> str:
    """Never rounded up to 100%."""
    return f"{number(100 * share if share >= 1 else min(100 * share, 99.9))}%"


def _standing(stations: dict[str, str]) -> str:
    if not stations:
        return ""
    kinds = Counter(stations.values())
    reasons = {
        "one way": "enough for one direction only",
        "too weak": "too few units or too little power",
        "off the roads": "too far from those roads",
    }
    others = [f"{why}: {kinds[kind]:,}" for kind, why in reasons.items() if kinds[kind]]
    text = f"Stations that count: {kinds['counts']:,} of {len(stations):,}"
    return f"{text} ({'; '.join(others)})." if others else f"{text}."


def _stricter(found: dict[str, Any] | None) -> str:
    if not found:
        return ""
    how = "Counting only units with a CCS plug" if "plug" in found["key"] else "Counting each direction of travel"
    return f"{how}, as the regulation does, they are kept on {percent(found['covered_share'])} (rules.{found['key']})."


def _remedy(total_km: float, closable_km: float) -> str:
    more_sites = "more sites, from a smaller roads.split_km or more planner.candidates"
    if closable_km < _LEAST_KM:
        return f"No candidate site can close any of it. That takes {more_sites}."
    if closable_km > total_km - _LEAST_KM:
        return "Stations at candidate sites could close all of it."
    return f"Stations at candidate sites could close {number(closable_km)} km. The rest takes {more_sites}."
