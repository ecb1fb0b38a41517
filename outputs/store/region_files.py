"""The texts of `coverage.json` and `counts.json`, and the rows of the table `gaps`."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from roadwatt.models.arrays import Columns
from roadwatt.models.roads.counts.fit import CountFit
from roadwatt.models.roads.spacing.gap_list import Gap, Survey


def gap_rows(gaps: Sequence[Gap]) -> Columns:
    numbers = ("length_km", "span_km", "closable_km")
    return {
        "from": np.array([gap.start for gap in gaps], dtype=object),
        "to": np.array([gap.end for gap in gaps], dtype=object),
        **{name: np.array([getattr(gap, name) for gap in gaps], dtype=np.float64) for name in numbers},
    }


def coverage_json(survey: Survey, before: Survey | None, stricter: Survey | None) -> str:
    """Links are numbered as in `map.json`. `before` is the survey of the stations that a plan began with.

    `stricter` is under `Rules.stricter`, if that differs.
    """
    roads = survey.coverage.roads
    gaps = [
        {
            "from": gap.start,
            "to": gap.end,
            "length_km": gap.length_km,
            "span_km": _or_none(gap.span_km),
            "closable_km": gap.closable_km,
            "parts": gap.parts,
        }
        for gap in survey.gaps
    ]
    return _text(
        rules=str(roads.rules),
        max_gap_km=roads.rules.max_gap_km,
        regulated_km=float(roads.km.sum()),
        regulated_links=roads.links.tolist(),
        covered_share=survey.coverage.covered_share,
        covered_share_before=before and before.coverage.covered_share,
        gap_parts_before=before and [part for gap in before.gaps for part in gap.parts],
        stricter=stricter
        and {
            "key": "per_direction: true" if stricter.coverage.roads.rules.name != "nevi" else "plug: ccs",
            "covered_share": stricter.coverage.covered_share,
        },
        stations=survey.standing,
        gaps=gaps,
    )


def counts_json(fit: CountFit) -> str:
    columns = zip(fit.ends, fit.counts.tolist(), fit.counted, fit.fitted, fit.held_out, strict=True)
    stretches = [
        {"from": start, "to": end, "counts": counts, "counted": low, "fitted": fitted, "held_out": _or_none(held_out)}
        for (start, end), counts, low, fitted, held_out in columns
    ]
    return _text(
        trips_per_day=fit.trips_per_day,
        ev_share=fit.ev_share,
        error=fit.error,
        held_out_error=_or_none(fit.held_out_error),
        stretches=stretches,
    )


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else value


def _text(**content: Any) -> str:
    return json.dumps(content, ensure_ascii=False, allow_nan=False) + "\n"
