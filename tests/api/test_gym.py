import copy
import pickle
import warnings

import numpy as np
import pytest
from energy_helpers import compared, run

import roadwatt
from roadwatt.policies.registry import resolve

gymnasium = pytest.importorskip("gymnasium")
env_checker = pytest.importorskip("gymnasium.utils.env_checker")

SITES = {"microgrids.count": 2, "microgrids.link_kw": 30, "time.days": 1}
PEAKS = SITES | {"market.tariff": {"demand_per_kw_month": 3000, "fixed_per_month": 90}}
STORM = {"time.days": None, "time.hours": 12, "outages": [{"station": "all", "start_min": 480, "minutes": 300}]}


@pytest.mark.parametrize(("name", "changes"), [("random-sites", PEAKS), ("storm", STORM)])
def test_the_environment_passes_gymnasiums_checks_without_a_warning(name, changes):
    env = roadwatt.gym.make(name, set=changes, known_prices_hours=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env_checker.check_env(env)


def play(env, act, seed):
    """The rewards, and the last step's summary."""
    (observation, _), ended, rewards = env.reset(seed=seed), False, []
    while not ended:
        observation, reward, ended, _, info = env.step(act(observation))
        assert observation in env.observation_space
        rewards.append(reward)
    return rewards, info["summary"]


@pytest.mark.parametrize(
    ("name", "changes", "policy", "options"),
    [
        ("random-sites", SITES, "adaptive", {}),
        ("random-sites", SITES, "single-online", {"share": False, "sell": False}),
        ("random-sites", PEAKS, "adaptive", {}),
        ("random-sites", PEAKS, "peak-shaving", {}),
        ("storm", STORM, "multi-online", {}),
    ],
)
def test_replaying_a_policys_actions_gives_its_cost(name, changes, policy, options):
    env, player = roadwatt.gym.make(name, set=changes, **options), resolve(policy)

    def act(_):
        if env.slot.index == 0:
            player.start(env.setup)
        return env.action_for(player.decide(env.slot))

    rewards, summary = play(env, act, seed=3)
    row = run(name, policy, 3, **changes).frame("summary").iloc[0]
    delay_min = row.get("wait_total_min", 0) + row.get("paused_total_min", 0)
    expected = row.energy_cost + row.demand_charge + row.fixed_charge + 5 * delay_min
    assert (-sum(rewards), summary["total_cost"]) == pytest.approx((expected, expected), rel=1e-9)


def test_a_new_peak_is_charged_in_the_step_that_sets_it():
    settings = {
        "time": {"start": "2025-06-01", "days": 30, "slot_min": 1440},
        "microgrids": {"count": 1, "load_kw": {"values": [10, 30, 20] + [0] * 27, "step_min": 1440}},
        "market": {"price": 0.5, "tariff": {"demand_per_kw_month": 7, "fixed_per_month": 100}},
    }
    rewards, _ = play(roadwatt.gym.make(settings), lambda _: [0], seed=0)
    assert rewards == pytest.approx([-120 - 70, -360 - 140, -240, *[0] * 26, -100])


def test_a_window_is_charged_as_its_mean_grows():
    settings = {
        "time": {"start": "2025-06-01", "days": 30, "slot_min": 720},
        "microgrids": {"count": 1, "load_kw": {"values": [30, 10, 30, 20] + [0] * 56, "step_min": 720}},
        "market": {"price": 0, "tariff": {"demand_per_kw_month": 2, "demand_window_min": 1440}},
    }
    rewards, _ = play(roadwatt.gym.make(settings), lambda _: [0], seed=0)
    assert rewards == pytest.approx([-30, -10, 0, -10, *[0] * 56])


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize(("name", "changes"), [("random-sites", PEAKS), ("hub", {"time.days": 1})])
def test_a_copy_goes_on_as_the_original_does(name, changes, copied):
    env = roadwatt.gym.make(name, set=changes)
    env.reset(seed=2)
    for step in range(40):
        env.step(np.sin(step))
    one, two = ([own.step(np.cos(step))[1] for step in range(20)] for own in (copied(env), env))
    assert one == two
    assert any(one)


def test_gymnasium_makes_it_by_name():
    env = gymnasium.make("roadwatt.gym:roadwatt/Dispatch-v0", scenario="random-sites", set=SITES, render_mode=None)
    assert env.action_space.shape == (2,)
    with pytest.raises(roadwatt.InputError, match="draws nothing"):
        roadwatt.gym.make("random-sites", render_mode="human")


class Trained:
    """Charges below the middle price. It has the method of a Stable-Baselines3 model."""

    def predict(self, observation, deterministic=False):
        assert deterministic
        return np.full(2, 0.6 - observation[4]), None


@pytest.mark.parametrize("agent", [Trained(), lambda observation: Trained().predict(observation, True)[0]])
def test_a_trained_agent_costs_in_compare_what_it_cost_in_the_environment(agent):
    env = roadwatt.gym.make("random-sites", set=PEAKS)
    rewards, _ = play(env, lambda observation: Trained().predict(observation, True)[0], seed=0)
    row = compared("random-sites", [env.policy(agent)], **PEAKS)["Agent"].frame("summary").iloc[0]
    assert row.total_cost == pytest.approx(-sum(rewards))
    assert row.battery_cycles > 1


def test_unseeded_episodes_differ_and_avoid_the_draws_of_compare():
    env = roadwatt.gym.make("random-sites", set=SITES)
    env.reset(seed=0)
    drawn = {env.reset()[1]["replication"] for _ in range(3)}
    assert len(drawn) == 3
    assert min(drawn) >= 10**6


def test_mistakes_are_named():
    with pytest.raises(roadwatt.InputError, match="needs microgrids and a market"):
        roadwatt.gym.make({"grid": "ieee33"})
    env = roadwatt.gym.make("random-sites", set=SITES | {"time.days": None, "time.hours": 1})
    with pytest.raises(ValueError, match="one for each of the 2 sites"):
        env.step([0, 0, 0])
    with pytest.raises(ValueError, match="NaN"):
        env.step([0, np.nan])
    play(env, lambda _: 0, seed=0)
    with pytest.raises(roadwatt.RoadwattError, match="Call reset"):
        env.step(0)
