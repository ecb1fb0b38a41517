"""How `adaptive` moves the batteries when only energy is charged: by a value that it learns for a stored kWh."""

import math
from functools import lru_cache

import numpy as np

from roadwatt.models.arrays import Floats
from roadwatt.models.energy.dispatch import Slot
from roadwatt.models.energy.sizes import Sizes
from roadwatt.policies.base import Setup
from roadwatt.policies.optimisation.blackouts import Blackouts
from roadwatt.policies.optimisation.forecast import Forecast, Memory
from roadwatt.policies.optimisation.pool_price import best_moves
from roadwatt.policies.optimisation.run_end import RunEnd
from roadwatt.policies.optimisation.storage_value import LEVELS, Batteries

_PRICE_STATES = 7
_STATE_SHARES = np.array([math.comb(_PRICE_STATES - 1, k) for k in range(_PRICE_STATES)]) / 2 ** (_PRICE_STATES - 1)
_DEFICIT_SHARES = np.full(4, 0.25)
_PLANS_A_DAY = 4
_TIE_BREAK = 1e-5
"""Where it makes no difference to the cost, a full battery is better than an empty one."""


class PricePlanner:
    """`plans_end` says whether to plan for the run's end; None does so only with very large batteries."""

    room_kwh = math.inf
    """No peak limits what a battery may take."""

    def __init__(self, setup: Setup, plans_end: bool | None) -> None:
        self._sizes = setup.sizes
        self._market = setup.market
        self._batteries = Batteries(setup.sizes, setup.market.lost_load)
        self._prices = Memory(setup.slot_min)
        self._deficits = Memory(setup.slot_min)
        self._blackouts = Blackouts(len(setup.sizes))
        self._end = RunEnd(setup, plans_end, self._prices.day_slots)
        self._plan: list[tuple[Floats, Floats]] = []
        """For the coming slots, last first: the price of each state, and the values after the slot in each state."""
        self._carried: Floats | None = None
        self._past_slots = 0
        if setup.past and setup.sizes.battery_kwh.any() and setup.past.market_price is not None:
            self._past_slots = len(setup.past.net_kwh)
            prices = setup.past.market_price + np.resize(setup.billing.energy_rate, self._past_slots)
            for price, net_kwh in zip(prices.tolist(), setup.past.net_kwh, strict=True):
                self._prices.add(price)
                self._deficits.add(_pooled_deficit_kwh(net_kwh, setup.sizes))

    def moves(self, slot: Slot, spendable_kwh: Floats) -> Floats:
        self._end.add(slot)
        self._prices.add(slot.price)
        self._deficits.add(_pooled_deficit_kwh(slot.deficit_kwh - slot.surplus_kwh, slot.sizes))
        began = self._blackouts.add(slot)
        if not self._plan or (began and len(self._plan[-1][1]) == _PRICE_STATES):
            self._replan(self._past_slots + slot.index + 1)
        prices, by_state = self._plan.pop()
        state = float(np.interp(slot.price, prices, np.arange(_PRICE_STATES)))
        below = min(int(state), _PRICE_STATES - 2)
        values = by_state[below] + (by_state[below + 1] - by_state[below]) * (state - below)
        values = np.where(self._blackouts.cut_off, by_state[-1], values) + _TIE_BREAK * self._market.price_max
        return best_moves(slot, values, spendable_kwh)

    def _replan(self, seen: int) -> None:
        """Work back from a day or more ahead, and keep the values until the next plan. Early plans are short."""
        day = self._prices.day_slots
        kept = min(seen, math.ceil(day / _PLANS_A_DAY), day - seen + 1 if seen < day else day)
        ahead = kept + (day if seen >= day else min(seen + 4, day // 4))
        price = self._prices.forecast()
        deficit = self._deficits.forecast()
        mean_net_kwh = deficit.shape.mean(axis=0)
        slots_left = self._end.slots_left(mean_net_kwh)
        if slots_left is not None:
            ahead = min(ahead, slots_left)
            kept = min(kept, ahead + 1)
        buying = self._price_states(price, seen, ahead)
        net_kwh = deficit.expected(ahead)[:, None] + _group_means(deficit.departures, _DEFICIT_SHARES)

        last = self._carried
        if last is None:
            last = np.maximum(buying.mean() * self._sizes.discharge_efficiency - self._sizes.wear_per_kwh, 0)
        if slots_left is not None:
            last = self._end.values(last, slots_left - ahead, buying[-1] @ _STATE_SHARES, mean_net_kwh)
        self._plan = self._work_back(last, buying, net_kwh, _price_chain(float(price.persistence[0])), kept)
        self._carried = _mean_of_states(self._plan[0][1][:_PRICE_STATES])

    def _price_states(self, price: Forecast, seen: int, ahead: int) -> Floats:
        """The price in each state, for this slot and those ahead."""
        day = self._prices.day_slots
        # Until a whole day has been seen, the rest of it is taken to be spread over the market's price range.
        unseen = np.linspace(self._market.price_min, self._market.price_max, max(day - seen, 0)) - price.shape[0]
        departures = _group_means(np.concatenate([price.departures, unseen[:, None]]), _STATE_SHARES)[:, 0]
        return np.asarray(np.concatenate([price.shape[-1:], price.usual(ahead)]) + departures)

    def _work_back(
        self, last: Floats, buying: Floats, net_kwh: Floats, chain: Floats, kept: int
    ) -> list[tuple[Floats, Floats]]:
        """The plan for the first `kept` slots. Once a blackout has been seen, being cut off is one more state."""
        coming = buying[1:]
        begins, ends, supply_kwh = self._blackouts.rates()
        selling = np.maximum(self._market.selling_prices(coming), np.minimum(coming, 0))
        usual = coming @ _STATE_SHARES
        on_grid = self._batteries.staircases(coming, selling, net_kwh, self._sizes.grid_kwh)
        off_grid = self._batteries.staircases(usual[:, None], np.minimum(usual, 0)[:, None], net_kwh, supply_kwh)
        shape = (_PRICE_STATES, len(LEVELS), len(self._sizes))
        values = np.broadcast_to(last, shape)
        cut_off = np.broadcast_to(last, (1, *shape[1:]))
        plan = []
        for step in reversed(range(len(buying))):
            later = (chain @ values.reshape(_PRICE_STATES, -1)).reshape(shape)
            if self._blackouts.seen:
                restored = _mean_of_states(values)
                later = later + (cut_off - later) * begins
                cut_off = cut_off + (restored - cut_off) * ends
            if step < kept:
                plan.append((buying[step], np.concatenate([later, cut_off]) if self._blackouts.seen else later))
            if step:
                values = self._batteries.step_back(later, next(on_grid))
                if self._blackouts.seen:
                    cut_off = self._batteries.step_back(cut_off, next(off_grid))
        return plan


def _mean_of_states(values: Floats) -> Floats:
    return np.asarray((_STATE_SHARES @ values.reshape(_PRICE_STATES, -1)).reshape(values.shape[1:]))


def _pooled_deficit_kwh(own_kwh: Floats, sizes: Sizes) -> Floats:
    """The deficit that each battery would face if the links spread the total by capacity, as far as they can."""
    shift_kwh = sizes.battery_kwh * (own_kwh.sum() / sizes.battery_kwh.sum()) - own_kwh
    more, less = (np.minimum(np.maximum(side, 0), sizes.link_kwh) for side in (shift_kwh, -shift_kwh))
    moved = min(more.sum(), less.sum())
    return np.asarray(own_kwh + more * (moved / more.sum()) - less * (moved / less.sum())) if moved else own_kwh


def _group_means(samples: Floats, shares: Floats) -> Floats:
    """Sort each column, cut it into groups of those shares, and take their means."""
    count = len(samples)
    edges = np.concatenate([[0.0], np.cumsum(shares)])
    below = np.clip(edges[:, None] * count - np.arange(count), 0, 1)
    return np.asarray(np.diff(below, axis=0) @ np.sort(samples, axis=0) / (shares[:, None] * count))


@lru_cache(maxsize=8)
def _price_chain(persistence: float) -> Floats:
    """A Markov chain with binomial shares and this autocorrelation: the state counts coins that each may turn over."""
    stay = (1 + persistence) / 2
    rows = []
    for heads in range(_PRICE_STATES):
        row = np.ones(1)
        for coin in range(_PRICE_STATES - 1):
            row = np.convolve(row, (1 - stay, stay) if coin < heads else (stay, 1 - stay))
        rows.append(row)
    return np.array(rows)
