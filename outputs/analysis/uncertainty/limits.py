"""In which futures each limit holds, and the one input that best tells those from the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from roadwatt.outputs.analysis.job_data import JobData

_SIGNIFICANT = 3e-4
"""The best of all the splits of a key that has no effect has so small a p-value about once in 100."""
_FEWEST = 5


@dataclass(frozen=True)
class Split:
    """The limit breaks far more often on one side of a value, or at one option."""

    key: str
    side: str
    """`above`, `below` or `at`."""
    value: float | str
    broken_there: float
    broken_elsewhere: float


def limits_held(data: JobData, rows: pd.DataFrame) -> dict[str, pd.Series]:
    """For each limit that applies, whether it holds in each row. A plan lets 1% of stops wait past the limit."""
    tests = {
        "The wait limit": ("wait_over_limit_share", 0.01 if data.wait_limit_min else np.nan),
        "The reach of every trip": ("trips_unservable", 0),
        "The grid": ("slots_over_limits", 0),
        "The supply": ("unserved_kwh", 1e-6 if "islanded_hours" in rows else np.nan),
    }
    held = {
        name: rows[column].dropna() <= most for name, (column, most) in tests.items() if column in rows and most >= 0
    }
    if "net_present_value" in rows:
        held["The business case"] = rows["net_present_value"].dropna() >= 0
    return {name: own for name, own in held.items() if len(own)}


def best_split(drawn: pd.DataFrame, held: pd.Series) -> Split | None:
    """By Fisher's exact test over every threshold and option. None if chance could explain the best."""
    from scipy.stats import hypergeom

    broken = ~held.to_numpy()
    if broken.all() or not broken.any():
        return None
    best = None
    most = -np.log(_SIGNIFICANT)
    for key in drawn:
        by_value = pd.Series(broken).groupby(drawn.loc[held.index, key].to_numpy()).agg(["sum", "size"])
        is_number = pd.api.types.is_numeric_dtype(drawn[key])
        sides = by_value.cumsum() if is_number else by_value
        sides = sides.assign(following=np.roll(sides.index, -1))
        sides = sides[sides["size"].between(_FEWEST, len(broken) - _FEWEST)]
        inside = sides["sum"] / sides["size"]
        outside = (broken.sum() - sides["sum"]) / (len(broken) - sides["size"])
        chance = hypergeom(len(broken), broken.sum(), sides["size"])
        tails = np.minimum(chance.cdf(sides["sum"]), chance.sf(sides["sum"] - 1))
        scores = pd.Series(-np.log(tails + 1e-300), sides.index) + 1e-9 * (inside - outside).abs()
        scores = scores if is_number else scores[inside > outside]
        if len(scores) and scores.max() > most:
            most = scores.max()
            at = scores.idxmax()
            side = "at" if not is_number else "below" if inside[at] > outside[at] else "above"
            value = (at + sides["following"][at]) / 2 if is_number else at
            best = Split(str(key), side, value, max(inside[at], outside[at]), min(inside[at], outside[at]))
    return best
