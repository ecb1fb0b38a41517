"""Each station's sessions from its traits and surroundings, learnt from the stations that were measured.

    log sessions = level + size + kind + operator + surroundings + the operator's own slopes + a smooth regional term

Every term is drawn towards 0, so that one with few stations behind it counts for little.
"""

from dataclasses import dataclass

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.calibration.measured import Measured
from roadwatt.models.calibration.traits import Traits
from roadwatt.models.charging.appeal import AppealRule

_SPREADS = {"level": 10.0, "size": 1.0, "kind": 1.0, "operator": 0.6, "place": 0.5, "slope": 0.12, "pair": 0.3}
"""How far each kind of term is expected to stray from 0."""
_MOST_WEIGHT = 30.0
"""No station weighs more than this many sessions, since the busiest stray far more than Poisson's law allows."""
_REGION_KM = 100.0
_REGION_VARIANCE = 0.04
_OWN_VARIANCE = 0.2
_MOST_SMOOTHED = 3000
_MOST_OPERATORS_WITH_SLOPES = 40


@dataclass(frozen=True, eq=False)
class Regression:
    per_day: Floats
    rule: AppealRule


def regression(traits: Traits, measured: Measured, used: Bools) -> Regression:
    """From the measurements at the stations `used`."""
    kinds, is_kind = traits.labels("kind")
    operators, is_operator = traits.labels("operator")
    size = traits.size - traits.size.mean(axis=0)
    passing = np.log(traits.long_trips + 0.1 * traits.long_trips.mean() + 1e-9)
    large = is_operator[:, np.argsort(-is_operator.sum(axis=0), kind="stable")[:_MOST_OPERATORS_WITH_SLOPES]]
    blocks = {
        "level": np.ones((len(size), 1)),
        "size": size,
        "kind": is_kind,
        "operator": is_operator,
        "place": _standard(np.column_stack([traits.surroundings, passing])),
        "slope": _products(large, _standard(np.column_stack([size, traits.people[:, 1]]))),
        "pair": _products(large, (is_kind - is_kind.mean(axis=0))[:, np.argsort(-is_kind.sum(axis=0))[1:4]]),
    }
    columns = np.hstack(list(blocks.values()))
    widths = [block.shape[1] for block in blocks.values()]
    spreads = np.repeat([_SPREADS[name] for name in blocks], widths)
    terms = _terms(columns[used], spreads, measured.sessions[used], measured.days[used])
    per_day = _smoothed(np.exp(np.clip(columns @ terms, -20, 20)), traits, measured, used)
    _, (units, kw), of_kind, of_operator, *_ = np.split(terms, np.cumsum(widths)[:-1])
    rule = AppealRule(
        round(float(np.clip(units, 0, 1)), 3),
        round(float(np.clip(kw, 0, 1)), 3),
        dict(zip(kinds, np.exp(of_kind - (is_kind @ of_kind).mean()).round(4).tolist(), strict=True)),
        dict(zip(operators, np.exp(of_operator - (is_operator @ of_operator).mean()).round(4).tolist(), strict=True)),
    )
    return Regression(per_day * measured.sessions[used].sum() / (per_day @ (measured.days * used)), rule)


def with_own_terms(per_day: Floats, measured: Measured) -> Floats:
    """Between the estimate and the measurement, by how much stations differ from their estimates beyond chance."""
    from scipy.stats import nbinom

    known = measured.days > 0
    expected = (per_day * measured.days)[known] + 1e-9
    counts = np.round(measured.sessions[known])
    shapes = np.geomspace(0.1, 100, 40)
    shape = max(shapes, key=lambda own: nbinom.logpmf(counts, own, own / (own + expected)).sum())
    return np.asarray(per_day * (shape + measured.sessions) / (shape + per_day * measured.days))


def level_of_long_trips(traits: Traits, measured: Measured, stops: Floats) -> float:
    """The factor on these stops a day that best explains the sessions, beside local ones that ignore traffic."""
    known = measured.days > 0
    size = traits.size - traits.size.mean(axis=0)
    labels = [traits.labels(trait)[1] for trait in ("kind", "operator")]
    columns = np.column_stack([np.ones(len(size)), size, *labels, _standard(traits.surroundings)])[known]
    spreads = np.append(_SPREADS["level"], np.full(columns.shape[1] - 1, _SPREADS["operator"]))
    sessions = measured.sessions[known]
    days = measured.days[known]
    long = stops[known] * days
    if not long.any():
        return 1.0

    def misfit(share: float) -> float:
        offset = long * (share * sessions.sum() / long.sum())
        terms = _terms(columns, spreads, sessions, days, offset)
        expected = offset + days * np.exp(columns @ terms)
        deviance = (sessions + _MOST_WEIGHT) * np.log(expected + _MOST_WEIGHT) - sessions * np.log(expected)
        # Where the sessions cannot tell, the scenario's own level holds.
        doubt = np.log(offset.sum() / long.sum()) ** 2
        return float(deviance.sum() + (terms / spreads) @ (terms / spreads) / 2 + doubt / 2)

    return float(min(np.linspace(0.02, 0.98, 49), key=misfit) * sessions.sum() / long.sum())


def _terms(columns: Floats, spreads: Floats, sessions: Floats, days: Floats, offset: Floats | float = 0.0) -> Floats:
    """The negative binomial's most likely terms, by Fisher scoring. `offset` are sessions from another source."""
    terms = np.zeros(columns.shape[1])
    terms[0] = np.log(max(sessions.sum() - np.sum(offset), 0.5) / days.sum())
    for _ in range(50):
        own = days * np.exp(np.clip(columns @ terms, -20, 20))
        expected = own + offset
        weight = own / (expected * (1 + expected / _MOST_WEIGHT))
        curvature = (columns.T * (weight * own)) @ columns + np.diag(spreads**-2.0)
        step = np.linalg.solve(curvature, columns.T @ (weight * (sessions - expected)) - terms / spreads**2)
        terms += step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-4:
            break
    return terms


def _smoothed(per_day: Floats, traits: Traits, measured: Measured, used: Bools) -> Floats:
    """With what the estimates miss in each part of the region, by kriging."""
    rows = np.flatnonzero(used)[:: 1 + used.sum() // _MOST_SMOOTHED]
    expected = (per_day * measured.days)[rows]
    missed = np.log((measured.sessions[rows] + 3) / (expected + 3))
    alike = _REGION_VARIANCE * np.exp(-traits.apart_km[:, rows] / _REGION_KM)
    weights = np.linalg.solve(alike[rows] + np.diag(_OWN_VARIANCE + 1 / (expected + 1)), missed - missed.mean())
    return np.asarray(per_day * np.exp(alike @ weights))


def _standard(columns: Floats) -> Floats:
    return np.asarray((columns - columns.mean(axis=0)) / (columns.std(axis=0) + 1e-6))


def _products(left: Floats, right: Floats) -> Floats:
    return np.asarray((left[:, :, None] * right[:, None, :]).reshape(len(left), -1))
