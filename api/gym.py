"""A scenario's microgrids as a Gymnasium environment, for training dispatch policies. Needs `roadwatt[gym]`."""

import math
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roadwatt.models.arrays import Floats
from roadwatt.models.clock import DAY_MIN
from roadwatt.models.energy.dispatch import BOUGHT, CHARGE, DISCHARGE, Dispatch, RuleError, Slot, per_site
from roadwatt.models.energy.ledger import total_cost
from roadwatt.models.energy.ledger_rules import checked, flow_prices
from roadwatt.models.errors import InputError, RoadwattError
from roadwatt.models.preparation import prepare
from roadwatt.models.progress import silent
from roadwatt.models.scenario import Scenario
from roadwatt.models.traffic.routing import UNSETTLED
from roadwatt.outputs.store.writer import MemorySink
from roadwatt.policies.base import MAX_KNOWN_HOURS, Policy, Setup, number
from roadwatt.sim.engine import Engine
from roadwatt.studies.execution import jobs
from roadwatt.studies.loading import load

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("roadwatt.gym needs Gymnasium: pip install 'roadwatt[gym]'", name=error.name) from error

__all__ = ["DispatchEnv", "make"]

_Vector = NDArray[np.float32]
_LARGEST = 1e6
"""Observations are scaled to lie near 1, and cut off here."""
_TRAINING_REPLICATIONS = (10**6, 2**31)
"""Unseeded episodes are drawn from these, so that an agent is never trained on the draws that `compare` uses."""
_ID = "roadwatt/Dispatch-v0"

if _ID not in gymnasium.registry:
    gymnasium.register(_ID, "roadwatt.gym:make")


def make(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario,
    *,
    set: Mapping[str, Any] | None = None,
    known_prices_hours: float = 0.0,
    share: bool = True,
    sell: bool = True,
    render_mode: None = None,
) -> "DispatchEnv":
    """An environment in which a step is a slot and an episode a replication. Stations are planned if none are given.

    The agent sees the prices `known_prices_hours` ahead. `share` and `sell` are passed to `Slot.balance`.
    `render_mode` is there for Gymnasium's callers: nothing is drawn.
    """
    if render_mode is not None:
        raise InputError(f"render_mode must be None, not {render_mode!r:.60}: the environment draws nothing.")
    loaded = load(scenario, set)
    jobs.check_runnable(loaded)
    if jobs.needs_plan(loaded):
        loaded = jobs.with_plan(loaded, jobs.planned(loaded, silent))
    if not (loaded.market and loaded.microgrids and loaded.sites):
        raise InputError("There is nothing to dispatch: the scenario needs microgrids and a market.")
    options = {"known_prices_hours": known_prices_hours, "share": share, "sell": sell}
    env = DispatchEnv(loaded, known_prices_hours, share, sell)
    env.spec = replace(gymnasium.spec(_ID), kwargs={"scenario": loaded, **options})
    return env


class DispatchEnv(gymnasium.Env[_Vector, _Vector]):
    """An action has a number for each battery: 1 charges at its full rate and -1 discharges at its full rate.

    The rewards of an episode add up to minus its `total_cost`. `reset(seed=k)` starts replication k of the scenario.
    """

    setup: Setup
    """What a policy is told at the start of the present episode."""
    slot: Slot
    """The present slot, as a policy sees it."""

    def __init__(self, scenario: Scenario, known_prices_hours: float, share: bool, sell: bool) -> None:
        self._scenario = prepare(scenario)
        if self._scenario.assignment and not self._scenario.assignment.converged:
            warnings.warn(UNSETTLED, stacklevel=3)
        self._options = known_prices_hours, share, sell
        self._paid = 0.0
        self._ended = False
        self._begin(0)
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(scenario.sites),), np.float32)
        self.observation_space = gymnasium.spaces.Box(-_LARGEST, _LARGEST, self._observation().shape, np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[_Vector, dict[str, Any]]:
        super().reset(seed=seed)
        replication = int(self.np_random.integers(*_TRAINING_REPLICATIONS)) if seed is None else seed
        self._begin(replication)
        return self._observation(), {"replication": replication}

    def step(self, action: ArrayLike) -> tuple[_Vector, float, bool, bool, dict[str, Any]]:
        """The last step's `info["summary"]` is the replication's row of the `summary` table."""
        engine = self._engine
        if self._ended:
            raise RoadwattError("The episode has ended. Call reset().")
        self._agent.action = _checked_action(action, len(self.setup.sizes))
        self._actions.append(self._agent.action)
        engine.dispatch(self._cars_kwh)
        if engine.done:
            summary = engine.finish()
            self._ended = True
            summary["total_cost"] = total_cost(summary, self._scenario.planner.costs.wait_per_min)
            return self._observation(), self._paid - summary["total_cost"], True, False, {"summary": summary}
        cost = _slot_cost(self.slot, engine.supply.operation.ledger.last_flows, self.setup)
        self._paid += cost
        self._run_cars()
        return self._observation(), -cost, False, False, {}

    def action_for(self, dispatch: Dispatch) -> Floats:
        """The action that moves the batteries as a policy's answer to `slot` does."""
        sizes = self.setup.sizes
        flows = checked(self.slot, dispatch)
        move_kwh = flows[CHARGE] - flows[DISCHARGE]
        rate_kwh = np.where(move_kwh > 0, sizes.charge_kwh, sizes.discharge_kwh)
        return np.asarray(np.clip(move_kwh / np.where(rate_kwh > 0, rate_kwh, 1.0), -1, 1))

    def policy(self, agent: Any) -> Policy:
        """A trained agent as a policy for `run` and `compare`.

        `agent` is a function from an observation to an action, or has Stable-Baselines3's method `predict`.
        """
        if not (callable(agent) or hasattr(agent, "predict")):
            raise InputError(f"An agent is a function of an observation, or has a method predict; not {agent!r:.60}.")
        return Agent(agent, *self._options)

    def __getstate__(self) -> dict[str, Any]:
        """Cars on their way and a feeder's solver cannot be copied, so such an episode is played again."""
        replayed = self._scenario.has_cars or self._scenario.grid
        dropped = ("_engine", "_agent", "setup", "slot") if replayed else ()
        return {name: value for name, value in vars(self).items() if name not in dropped}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_engine" not in state:
            self._begin(self._replication)
            for action in state["_actions"]:
                self.step(action)

    def _begin(self, replication: int) -> None:
        self._replication: int = replication
        self._actions: list[Floats] = []
        self._engine = Engine(self._scenario, replication, MemorySink(keep=()), Agent(None, *self._options))
        operation = self._engine.supply.operation
        assert isinstance(operation.controller.policy, Agent)
        self._agent = operation.controller.policy
        self.setup = operation.setup
        self._paid = 0.0
        self._ended = False
        self._run_cars()

    def _run_cars(self) -> None:
        self._cars_kwh = self._engine.run_cars()
        self.slot = self._engine.supply.operation.open(self._cars_kwh)

    def _observation(self) -> _Vector:
        return self._agent.observe(self.slot)


class Agent(Policy):
    """Turns slots into observations and actions into flows. Without a `trained` agent, `action` is set from outside."""

    def __init__(self, trained: Any, known_prices_hours: float, share: bool, sell: bool) -> None:
        self.known_prices_hours = number("known_prices_hours", known_prices_hours, 0, MAX_KNOWN_HOURS)
        self._trained = trained
        self._share = share
        self._sell = sell
        self.action: Floats = np.zeros(())

    def start(self, setup: Setup) -> None:
        self._setup = setup
        self._known_slots = int(self.known_prices_hours * 60 / setup.slot_min + 1e-9)

    def observe(self, slot: Slot) -> _Vector:
        """The layout is in docs/guides/writing-a-policy.md."""
        setup = self._setup
        angle = 2 * math.pi * slot.time_of_day_min / DAY_MIN
        month = setup.billing.months[slot.peaks.month].slots
        time = [math.sin(angle), math.cos(angle), (slot.index - month.start) / max(len(month), 1)]
        prices = np.append(slot.price, slot.known_prices)
        prices = np.pad(prices, (0, self._known_slots + 1 - len(prices)), mode="edge") / setup.market.price_max
        energies_kwh = (slot.level_kwh, slot.deficit_kwh, slot.surplus_kwh, slot.peak_kw * setup.slot_min / 60)
        scaled = np.divide(energies_kwh, np.where(setup.sizes.battery_kwh > 0, setup.sizes.battery_kwh, 1.0))
        by_site = np.vstack([scaled, slot.peak_price / (100 * setup.market.price_max), slot.connected])
        observation = np.concatenate([time, [slot.index / setup.slots], prices, by_site.T.ravel()])
        return np.asarray(np.clip(observation, -_LARGEST, _LARGEST), dtype=np.float32)

    def decide(self, slot: Slot) -> Dispatch:
        if self._trained is not None:
            self.action = _checked_action(_as_function(self._trained)(self.observe(slot)), len(slot.sizes))
        wish_kwh = self.action * np.where(self.action > 0, slot.sizes.charge_kwh, slot.sizes.discharge_kwh)
        return slot.balance(wish_kwh, share=self._share, sell=self._sell)


def _as_function(agent: Any) -> Callable[[_Vector], Any]:
    if hasattr(agent, "predict"):
        return lambda observation: agent.predict(observation, deterministic=True)[0]
    function: Callable[[_Vector], Any] = agent
    return function


def _checked_action(action: object, sites: int) -> Floats:
    numbers = per_site(action, "an action", sites)
    if np.isnan(numbers).any():
        raise RuleError("an action must not be NaN")
    return np.clip(numbers, -1, 1)


def _slot_cost(slot: Slot, flows: Floats, setup: Setup) -> float:
    """What a slot's energy costs, and what it adds to the demand charges. The rest is settled in the last step."""
    if slot.index >= setup.slots:
        return 0.0
    cost = float((flow_prices(setup.market, setup.sizes, np.array([slot.price]))[0] * flows).sum())
    for charge in slot.peaks.in_force:
        tiers = setup.billing.peak_charges[charge].tiers
        before_kw = slot.peaks.kw[charge]
        after_kw = np.maximum(before_kw, slot.peaks.window_kw(flows[BOUGHT]))
        cost += float((tiers.charge(after_kw) - tiers.charge(before_kw)).sum())
    return cost
