"""The rules that every dispatch must keep. Flows are a matrix with a row for each of `FLOWS`."""

import numpy as np

from roadwatt.models.arrays import Bools, Floats
from roadwatt.models.energy.dispatch import (
    BOUGHT,
    CHARGE,
    DISCHARGE,
    FLOWS,
    RECEIVED,
    SENT,
    SOLD,
    UNSERVED,
    Dispatch,
    RuleError,
    Slot,
    per_site,
)
from roadwatt.models.energy.market import Market
from roadwatt.models.energy.sizes import Sizes

_SOLVER_KWH = 1e-6
_ROUNDING = 1e-11
"""A rule may be missed by what a linear-programming solver tolerates, plus this share of the energy at hand."""
SUPPLIES = np.array([-1.0, 1, 1, -1, -1, 1, -1, 1])
"""The sign with which each flow meets a site's deficit."""
_LIMITS = (
    "the battery's charging limit",
    "the battery's discharging limit",
    "the grid connection's limit",
    "the grid connection's limit",
    "the link's limit",
    "the link's limit",
    "the surplus",
    "the deficit",
)


def checked(slot: Slot, dispatch: object) -> Floats:
    """The flows of a dispatch, cleared of rounding noise. Raises RuleError if it breaks a rule."""
    sizes = slot.sizes
    flows = _matrix(dispatch, len(sizes))
    grid = slot.grid_max_kwh
    link = sizes.link_kwh
    limits = np.array(
        (sizes.charge_kwh, sizes.discharge_kwh, grid, grid, link, link, slot.surplus_kwh, slot.deficit_kwh)
    )
    noise_kwh = _ROUNDING * float((slot.deficit_kwh + slot.surplus_kwh + sizes.battery_kwh).sum())
    slack_kwh = _SOLVER_KWH + noise_kwh
    if not np.isfinite(flows).all():
        raise _broken_flow(slot, flows, ~np.isfinite(flows), limits)
    if np.minimum(flows, limits - flows).min() < -slack_kwh:
        raise _broken_flow(slot, flows, np.minimum(flows, limits - flows) < -slack_kwh, limits)

    excess = SUPPLIES @ flows + slot.surplus_kwh - slot.deficit_kwh
    if np.abs(excess).max() > slack_kwh:
        site = np.abs(excess).argmax()
        raise RuleError(
            f"energy does not balance at site {sizes.names[site]}: surplus - curtailed + discharge + bought + received "
            f"is {abs(excess[site]):.6g} kWh {'more' if excess[site] > 0 else 'less'} than "
            "deficit - unserved + charge + sold + sent"
        )
    totals = flows.sum(axis=1)
    if abs(totals[SENT] - totals[RECEIVED]) > slack_kwh:
        raise RuleError(f"{totals[SENT]:.6g} kWh are sent but {totals[RECEIVED]:.6g} received; they must be equal")
    level = level_after(slot, flows)
    margin = np.minimum(level, sizes.battery_kwh - level)
    if margin.min() < -slack_kwh:
        site = margin.argmin()
        raise RuleError(
            f"the battery's level at site {sizes.names[site]} would be {level[site]:.6g} kWh; "
            f"it must stay between 0 and its capacity of {sizes.battery_kwh[site]:.6g}"
        )
    flows[flows <= noise_kwh * 1e-3] = 0.0
    return flows


def with_demand_served(slot: Slot, flows: Floats) -> Floats:
    """The same flows, or if they leave demand unserved that the grid, a link or a battery could meet, better ones."""
    if not np.count_nonzero(flows[UNSERVED]):
        return flows
    rescue = checked(slot, slot.balance(flows[CHARGE] - flows[DISCHARGE]))
    strands_cars = (flows[UNSERVED] > slot.deficit_kwh - slot.firm_kwh + _SOLVER_KWH).any()
    return rescue if strands_cars or rescue[UNSERVED].sum() < flows[UNSERVED].sum() - _SOLVER_KWH else flows


def flow_prices(market: Market, sizes: Sizes, prices: Floats) -> Floats:
    """What a kWh of each flow costs, by slot, flow and site."""
    costs = np.zeros((len(prices), len(FLOWS), len(sizes)))
    costs[:, BOUGHT] = prices[:, None]
    costs[:, SOLD] = -market.selling_prices(prices)[:, None]
    costs[:, RECEIVED] = market.sharing_fee
    costs[:, UNSERVED] = market.lost_load
    costs[:, DISCHARGE] = sizes.wear_per_kwh
    return costs


def level_after(slot: Slot, flows: Floats) -> Floats:
    sizes = slot.sizes
    stored: Floats = flows[CHARGE] * sizes.charge_efficiency - flows[DISCHARGE] / sizes.discharge_efficiency
    return slot.level_kwh + stored


def _matrix(dispatch: object, sites: int) -> Floats:
    if not isinstance(dispatch, Dispatch):
        raise RuleError(f"decide must return slot.balance(...) or a Dispatch, not {dispatch!r:.60}")
    flows = np.empty((len(FLOWS), sites))
    for row, name in enumerate(FLOWS):
        flows[row] = per_site(getattr(dispatch, name), name, sites)
    return flows


def _broken_flow(slot: Slot, flows: Floats, broken: Bools, limits: Floats) -> RuleError:
    row, site = np.argwhere(broken)[0].tolist()
    value = flows[row, site]
    if not np.isfinite(value):
        rule = "every flow must be a finite number"
    elif value < 0:
        rule = "no flow may be negative"
    elif row in (BOUGHT, SOLD) and not slot.connected[site]:
        rule = "an islanded site can neither buy nor sell"
    else:
        rule = f"it may not exceed {_LIMITS[row]} of {limits[row, site]:.6g} kWh"
    shown = "NaN" if np.isnan(value) else f"{value:.6g}"
    return RuleError(f"{FLOWS[row]} at site {slot.sizes.names[site]} is {shown}; {rule}")
