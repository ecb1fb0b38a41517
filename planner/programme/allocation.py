"""How many units each plot gets in each stage, given what each number would cost there: a knapsack over the years.

Each budget gets a price (a Lagrange multiplier), which is raised until the plots' own best choices fit it. What money
that leaves goes to the best buys, one at a time.
"""

import numpy as np

from roadwatt.models.arrays import Floats, Ints
from roadwatt.planner.programme.builds import CENT, spent_so_far

_LOG_PRICES = (-12.0, 30.0)
_HALVINGS = 14


def allocate(scores: Floats, capital: Floats, budgets: Floats) -> Ints | None:
    """The added units by stage and plot, or None if even the fewest are too dear.

    `scores` and `capital` are by stage, plot and added units. A score of inf rules that number out.
    """
    prices = np.zeros(len(budgets))
    added = _cheapest(scores, capital, prices)
    for stage in reversed(range(len(budgets))):
        if spent_so_far(capital, added)[stage] <= budgets[stage] + CENT:
            continue
        low, high = _LOG_PRICES
        for _ in range(_HALVINGS):
            prices[stage] = np.exp(middle := (low + high) / 2)
            fits = spent_so_far(capital, _cheapest(scores, capital, prices))[stage] <= budgets[stage] + CENT
            low, high = (low, middle) if fits else (middle, high)
        prices[stage] = np.exp(high)
        added = _cheapest(scores, capital, prices)
    if (spent_so_far(capital, added) > budgets + CENT).any():
        return None
    return _filled(added, scores, capital, budgets) if prices.any() else added


def _cheapest(scores: Floats, capital: Floats, prices: Floats) -> Ints:
    """Each plot's best numbers that never fall, with spending at these prices, by dynamic programming."""
    paid = np.cumsum(prices[::-1])[::-1, None, None] * capital
    totals = scores + paid
    totals[:-1] -= paid[1:]
    for stage in range(1, len(totals)):
        totals[stage] += np.minimum.accumulate(totals[stage - 1], axis=1)
    added = np.zeros(scores.shape[:2], dtype=np.int64)
    added[-1] = totals[-1].argmin(axis=1)
    numbers = np.arange(scores.shape[2])
    for stage in reversed(range(len(totals) - 1)):
        added[stage] = np.where(numbers <= added[stage + 1, :, None], totals[stage], np.inf).argmin(axis=1)
    return added


def _filled(added: Ints, scores: Floats, capital: Floats, budgets: Floats) -> Ints:
    """A buy raises one plot to some number from one stage on."""
    numbers = np.arange(scores.shape[2])
    refused = np.zeros(scores.shape, dtype=bool)
    while True:
        raised = np.maximum(added[..., None], numbers)
        gains, prices = (
            np.take_along_axis(own, raised, axis=2) - np.take_along_axis(own, added[..., None], axis=2)
            for own in (-scores, capital)
        )
        left = budgets + CENT - spent_so_far(capital, added)
        fits = np.logical_and.accumulate((prices <= left[:, None, None])[::-1])[::-1]
        gains = np.where(fits & ~refused, np.cumsum(gains[::-1], axis=0)[::-1], 0)
        if not (gains > 0).any():
            return added
        buy = np.unravel_index((gains / (np.cumsum(prices[::-1], axis=0)[::-1] + 1)).argmax(), gains.shape)
        tried = added.copy()
        tried[buy[0] :, buy[1]] = raised[buy[0] :, buy[1], buy[2]]
        refused[buy] = (spent_so_far(capital, tried) > budgets + CENT).any()  # Prices may differ by stage.
        added = added if refused[buy] else tried
