"""The rows that `size` stores. Outcomes run over the draws, and within a draw over the purchases."""

from collections.abc import Sequence

import numpy as np

from roadwatt.models.arrays import Columns, Floats, one_row
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.scenario import Scenario
from roadwatt.studies.sizing.equipment import BATTERY_KWH, SIZE_COLUMNS, SOLAR_KW
from roadwatt.studies.sizing.trials import Outcome

Outcomes = Sequence[Sequence[Outcome]]


def by_site(scenario: Scenario, purchase: Floats) -> Columns:
    return {"site": np.array(scenario.sites, dtype=object), **dict(zip(SIZE_COLUMNS, purchase.T, strict=True))}


def trials(scenario: Scenario, number: int, purchases: Sequence[Floats], outcomes: Outcomes) -> Columns:
    costs = _costs(scenario, purchases, outcomes)
    return {
        "round": np.full(costs[0].size, number),
        "trial": np.repeat(np.arange(len(purchases)), len(scenario.sites)),
        "site": np.tile(np.array(scenario.sites, dtype=object), len(purchases)),
        **dict(zip(SIZE_COLUMNS, np.vstack(purchases).T, strict=True)),
        "cost_per_year": costs.mean(axis=0).ravel(),
        "first_draw_cost_per_year": costs[0].ravel(),
    }


def sizes(scenario: Scenario, purchases: Sequence[Floats], outcomes: Outcomes) -> Columns:
    """`purchases` are nothing, the recommended one, and that of foresight."""
    _, best, foresight = purchases
    before, after, _ = _costs(scenario, purchases, outcomes).mean(axis=0)
    peak_before_kw, peak_after_kw, _ = np.mean([[outcome.peak_kw for outcome in own] for own in outcomes], axis=0)
    return {
        **by_site(scenario, best),
        **{f"foresight_{name}": values for name, values in zip(SIZE_COLUMNS, foresight.T, strict=True)},
        "capital": scenario.sizing.capital(*best.T),
        "saving_per_year": before - after,
        "peak_before_kw": peak_before_kw,
        "peak_after_kw": peak_after_kw,
    }


def summary(scenario: Scenario, purchases: Sequence[Floats], outcomes: Sequence[Outcome], unservable: int) -> Columns:
    """For one draw."""
    before, after, with_foresight_size = _costs(scenario, purchases, [outcomes])[0].sum(axis=1).tolist()
    return one_row(
        {
            "cost_before_per_year": before,
            "cost_after_per_year": after,
            "saving_per_year": before - after,
            "foresight_size_saving_per_year": before - with_foresight_size,
            "unserved_kwh": outcomes[1].unserved_kwh,
            "trips_unservable": unservable,
            "lost_revenue_before_per_year": outcomes[0].lost_per_year,
            "lost_revenue_per_year": outcomes[1].lost_per_year,
            "grid_paused_min": outcomes[0].grid_paused_min,
        }
    )


def peak_day(scenario: Scenario, site: int, outcomes: Sequence[Outcome]) -> Columns:
    """The local day of the site's highest purchase with nothing bought."""
    clock = scenario.clock
    (before, after, _) = outcomes
    bought_kwh = before.bought_kwh[: clock.slots]
    # Of equal peaks take a middle one: on the first day a policy may still be learning.
    peaks = np.flatnonzero(bought_kwh >= bought_kwh.max() * (1 - 1e-9))
    peak = int(peaks[len(peaks) // 2])
    first = max(peak - round(clock.slot_time_of_day_min[peak] / clock.slot_min), 0)
    slots = np.arange(first, min(max(first + round(DAY_MIN / clock.slot_min), peak + 1), clock.slots))
    return {
        "site": np.full(len(slots), scenario.sites[site], dtype=object),
        "slot": slots,
        "before_kw": before.bought_kwh[slots] / clock.slot_hours,
        "after_kw": after.bought_kwh[slots] / clock.slot_hours,
        "level_kwh": after.level_kwh[slots],
    }


def at_own_limit(scenario: Scenario, purchase: Floats, most: Floats) -> list[str]:
    """The keys that the scenario should state, because the search stopped at a limit of its own making."""
    limits = {BATTERY_KWH: "max_battery_kwh", SOLAR_KW: "max_solar_kw"}
    return [
        key
        for column, key in limits.items()
        if np.isinf(getattr(scenario.sizing, key)) and (purchase[:, column] > 0.99 * most[:, column]).any()
    ]


def drivers_saving_per_year(outcomes: Outcomes) -> float:
    """The part of the recommended purchase's saving that is drivers' time."""
    return float(np.mean([before.drivers_per_year - after.drivers_per_year for before, after, _ in outcomes]))


def _costs(scenario: Scenario, purchases: Sequence[Floats], outcomes: Outcomes) -> Floats:
    """For a year, capital included; by draw, purchase and site."""
    capital = np.array([scenario.sizing.capital(*purchase.T) for purchase in purchases])
    running = np.array([[outcome.cost_per_year for outcome in own] for own in outcomes])
    return np.asarray(running + scenario.finance.yearly_share * capital)
