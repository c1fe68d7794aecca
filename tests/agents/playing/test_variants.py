"""A user's own variant gets our rules, policies and trainer."""

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import PPO

import agvgym
from agvgym_agents import AttentionPolicy, benchmark, make_sb3_env, solve, train
from agvgym_agents.learning.policy.card import read_card

QUICK = {"steps": 64, "envs": 2, "rollout_steps": 16, "batch_size": 32, "validation": 3}


class OneVehicle(gym.ObservationWrapper):
    """It narrows only the observation's mask, and leaves gaps in it."""

    def observation(self, observation):
        rows, mask = self.unwrapped.rows(), observation["action_mask"].copy()
        mask[: len(rows)] &= ~np.isin(rows.kind, ["carry", "charge"]) | (rows.vehicle == rows.vehicle.max(initial=0))
        return observation | {"action_mask": mask}


class OnlyTheLast(gym.Wrapper):
    """It narrows only `action_masks()`."""

    def action_masks(self):
        mask = self.unwrapped.action_masks()
        return mask & (np.arange(len(mask)) == mask.sum() - 1)


def small_queue(rng):
    return agvgym.generate("queue", int(rng.integers(10**6)), jobs=6)


gym.register("OneVehicle-v0", lambda **arguments: OneVehicle(gym.make("agvgym/Cell-v0", **arguments)))


@pytest.mark.parametrize("solver", ["rule", "lpt", "random", "policy"])
def test_our_dispatchers_keep_to_a_narrowed_mask(solver):
    forced = solve("queue-10", lambda observation: observation["action_mask"].sum() - 1).objective
    assert solve("queue-10", solver, wrappers=[OnlyTheLast]).objective == forced > solve("queue-10", "policy").objective


@pytest.mark.parametrize("solver", ["rule", "policy", "policy:path=cell"])
def test_a_mask_with_gaps_holds_too(solver):
    played = solve("cell-13", solver, wrappers=[OneVehicle])
    assert played.illegal_actions == 0 and played.objective != solve("cell-13", solver).objective
    assert played.solution["trips"][1]["vehicle"] == 1


def test_a_solver_that_cannot_keep_to_a_mask_is_refused():
    with pytest.raises(agvgym.InputError, match="can play through wrappers"):
        solve("cell-10", "search", wrappers=[OneVehicle])


def test_a_benchmark_gives_a_variant_its_baselines(tmp_path):
    table = benchmark(["queue-10"], ["rule"], tmp_path, wrappers={"rule": [OnlyTheLast]}, time_limit=60)
    assert table["objective"].tolist() == [solve("queue-10", "rule", wrappers=[OnlyTheLast]).objective]


def test_the_attention_policy_picks_only_what_a_mask_allows():
    env = gym.make("agvgym/Cell-v0", instance="cell-10", tokens=True)
    observation, info = env.reset(seed=0)
    model = MaskablePPO(AttentionPolicy, env, seed=0)
    for allowed in np.flatnonzero(info["action_mask"]):
        mask = (np.arange(env.action_space.n) == allowed).astype(np.int8)
        assert model.predict(observation | {"action_mask": mask}, action_masks=mask > 0)[0] == allowed


@pytest.mark.parametrize(("env_id", "wrappers"), [("OneVehicle-v0", ()), ("agvgym/Cell-v0", [OneVehicle])])
def test_a_variant_is_an_sb3_environment_and_trains(env_id, wrappers, tmp_path):
    envs = make_sb3_env(env_id, 2, wrappers=wrappers, instance="cell-13")
    envs.reset()
    seen = envs.step(np.zeros(2, int))[0]
    assert np.array_equal(envs.env_method("action_masks"), seen["action_mask"] > 0)
    train(env_id, tmp_path, wrappers=wrappers, **QUICK)
    assert read_card(tmp_path).verdict.baseline == "rule" and "OneVehicle" in read_card(tmp_path).command
    with pytest.raises(agvgym.InputError, match="name the same"):
        train("cell", tmp_path, resume=True, steps=128)
    train(env_id, tmp_path, wrappers=wrappers, resume=True, steps=128)


def test_a_generator_function_needs_no_sizes(tmp_path):
    assert make_sb3_env("agvgym/Queue-v0", 2, generator=small_queue).reset()["candidates"].any()
    train("queue", tmp_path, generator=small_queue, steps=40, envs=8, validation=3, teacher="rule")
    assert read_card(tmp_path).training_distribution.endswith(":small_queue")


@pytest.mark.parametrize("view", ["shortlist", "rules"])
def test_a_saved_model_is_played_in_the_view_and_against_the_rule_that_it_learned(view, tmp_path):
    env = gym.make("agvgym/Cell-v0", instance="cell-13", view=view, rule="spt")
    PPO("MlpPolicy", make_sb3_env("agvgym/Cell-v0", 2, view=view, rule="spt"), seed=3).save(tmp_path / "model")
    model, (observation, _), over = PPO.load(tmp_path / "model"), env.reset(), False
    while not over:
        observation, _, over, _, info = env.step(model.predict(observation, deterministic=True)[0])
    assert solve("cell-13", model).objective == pytest.approx(info["objective"])
    first = {"first": {"view": view, "rule": "spt"}}
    table = benchmark(["cell-13"], ["spt"], tmp_path / "bench", agents={"first": lambda _: 0}, options=first)
    assert table["objective"].nunique() == 1


def test_a_recurrent_model_keeps_its_memory():
    env = gym.make("agvgym/Cell-v0", instance="cell-10")
    for seed in range(4):
        model = RecurrentPPO("MultiInputLstmPolicy", env, seed=seed, policy_kwargs={"lstm_hidden_size": 16})
        (observation, _), memory, over = env.reset(), None, False
        while not over:
            action, memory = model.predict(observation, memory, np.array([memory is None]), deterministic=True)
            observation, _, over, _, info = env.step(int(action))
        assert solve("cell-10", model).objective == pytest.approx(info["objective"])
