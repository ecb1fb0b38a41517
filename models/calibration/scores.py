"""How well estimates of the stations' sessions agree with the measured ones."""

import math

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.roads.geometry import steps_km

_SQUARE_KM = 55.0


def scores(measured: Floats, estimated: Floats, positions: Floats | None) -> dict[str, float]:
    """`rank` is Spearman's correlation. The errors are absolute, over the measured sum. NaN where there is none."""
    from scipy.stats import rankdata

    known = ~np.isnan(measured + estimated)
    measured = measured[known]
    estimated = estimated[known]
    found = dict.fromkeys(("rank", "error", "square_error"), math.nan)
    if not measured.any():
        return found
    found["error"] = float(np.abs(estimated - measured).sum() / measured.sum())
    if len(measured) > 2 and np.ptp(measured) and np.ptp(estimated):
        found["rank"] = float(np.corrcoef(rankdata(measured), rankdata(estimated))[0, 1])
    if positions is not None:
        middle = np.tile(positions[known].mean(axis=0), (len(measured), 1))
        _, square = np.unique(steps_km(middle, positions[known]) // _SQUARE_KM, axis=0, return_inverse=True)
        found["square_error"] = float(np.abs(np.bincount(square.ravel(), estimated - measured)).sum() / measured.sum())
    return found
