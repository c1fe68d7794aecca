import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from agvgym_agents import RowPolicy, make_sb3_env

CELL = "agvgym/Cell-v0"


@pytest.mark.parametrize("most_steps", [None, 9])
def test_the_native_vec_env_matches_sb3s_own(most_steps):
    native = make_sb3_env(CELL, 3, max_episode_steps=most_steps)
    dummy = make_vec_env(lambda: gym.make(CELL, max_episode_steps=most_steps), 3)
    native.seed(7), dummy.seed(7)
    np.testing.assert_equal(native.reset(), dict(dummy.reset()))
    for actions in np.random.default_rng(0).integers(5, size=(150, 3)):
        ours, theirs = native.step(actions), dummy.step(actions)
        np.testing.assert_equal(ours[:3], (dict(theirs[0]), *theirs[1:3]))
        for own, other in zip(ours[3], theirs[3]):
            assert own.pop("episode", {}) | {"t": 0} == pytest.approx(other.pop("episode", {}) | {"t": 0}, abs=1e-5)
        np.testing.assert_equal((ours[3], native.reset_infos), (theirs[3], dummy.reset_infos))
    np.testing.assert_equal(*(each.env_method("action_masks", indices=[2]) for each in (native, dummy)))
    assert native.get_attr("reward_scale", 1) == dummy.get_attr("reward_scale", 1)


def test_a_curriculum_by_set_attr_takes_effect():
    envs = make_sb3_env(CELL, 2, instance="cell-10", max_rows=100)
    envs.set_attr("instance", "cell-11", indices=[1])
    envs.reset()
    assert [instance.name for instance in envs.get_attr("instance")] == ["cell-10", "cell-11"]


def test_masks_pass_through_vec_normalize_and_the_model_reloads(tmp_path):
    def normalised():
        return VecNormalize(make_sb3_env(CELL, 4, strict=True), norm_obs_keys=["context"])

    model = MaskablePPO(RowPolicy, normalised(), n_steps=16, batch_size=32, n_epochs=1, seed=0)
    model.learn(128, callback=MaskableEvalCallback(normalised(), eval_freq=16, n_eval_episodes=2, verbose=0))
    model.save(tmp_path / "model")
    observation = normalised().reset()
    reloaded = MaskablePPO.load(tmp_path / "model")
    np.testing.assert_equal(*(each.predict(observation, deterministic=True)[0] for each in (model, reloaded)))
