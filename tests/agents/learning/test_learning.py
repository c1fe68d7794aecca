import json
import shutil

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.callbacks import MaskableEvalCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize

import agvgym
from agvgym_agents import RowPolicy, load_policy, make_sb3_env, solve, train
from agvgym_agents.learning.checkpoint import Progress, read_notes
from agvgym_agents.learning.network import RowNetwork
from agvgym_agents.learning.solo import Solo
from agvgym_agents.learning.storage import BUNDLED

CELL = "agvgym/Cell-v0"
SMALL = {"envs": 32, "batch_size": 256, "validation": 32, "generator": {"jobs": 3, "operations": 2}}


def progress(folder):
    return Progress.model_validate_json(read_notes(folder)["progress"])


def test_training_learns_repeats_and_resumes(tmp_path):
    for name in "ab":
        train("cell", tmp_path / name, steps=12288, **SMALL)
    assert (tmp_path / "a/policy.safetensors").read_bytes() == (tmp_path / "b/policy.safetensors").read_bytes()
    before = progress(tmp_path / "a")
    assert before.best_gap < before.curve[0][2] and list((tmp_path / "a/tensorboard").iterdir())
    with pytest.raises(agvgym.InputError, match="there already"):
        train("cell", tmp_path / "a", steps=1)
    with pytest.raises(agvgym.InputError, match="larger total"):
        train("cell", tmp_path / "a", resume=True)
    train("cell", tmp_path / "a", steps=14336, resume=True)
    after = progress(tmp_path / "a")
    assert after.steps == 14336 and after.curve[len(before.curve)][2] == before.curve[-1][2]


@pytest.mark.parametrize(
    ("method", "steps"), [("self-labelling", 30_000), ("imitation", 1500), ("imitation,ppo", 3000)]
)
def test_the_other_trainers_learn(tmp_path, method, steps):
    teacher = {"teacher": "search:iterations=2000"} if "imitation" in method else {}
    train("cell", tmp_path, method=method, steps=steps, **teacher, **SMALL)
    assert progress(tmp_path).best_gap < min(progress(tmp_path).curve[0][2], 10)


def test_fine_tuning_on_ones_own_instances_starts_from_the_policy(tmp_path):
    train("cell", tmp_path, start="cell", instances=agvgym.instances.FOLDER / "cell", steps=64, envs=2, batch_size=64)
    card = json.loads((tmp_path / "card.json").read_text())
    assert card["lookahead"] and "6 instances" in card["training_distribution"] and progress(tmp_path).curve[0][2] < 0


def test_a_policy_can_take_up_the_lookahead_and_its_card_tells_where_it_began(tmp_path):
    train("cell", tmp_path / "first", steps=2048, **SMALL)
    train("cell", tmp_path / "second", steps=1024, start=tmp_path / "first", lookahead=True, **SMALL)
    assert progress(tmp_path / "second").curve[0][2] == pytest.approx(progress(tmp_path / "first").best_gap, abs=1e-3)
    first, second = (json.loads((tmp_path / name / "card.json").read_text()) for name in ("first", "second"))
    assert second["lookahead"] and second["started_from"]["command"] == first["command"]
    with pytest.raises(agvgym.InputError, match="lookahead cannot change"):
        train("cell", tmp_path / "second", resume=True, steps=4096, lookahead=False)


def test_a_start_needs_the_same_observation(tmp_path):
    train("fleet", tmp_path / "fleet", start="cell", steps=64, envs=2, batch_size=64, validation=2)
    with pytest.raises(agvgym.InputError, match="is for agvgym/Grid-v0, not agvgym/GridMove-v0"):
        train("grid-move", tmp_path / "moves", start="grid", steps=64)


def test_the_last_policy_is_kept_on_request(tmp_path):
    train("cell", tmp_path, steps=2048, keep="last", learning_rate=0, **SMALL)
    assert json.loads((tmp_path / "card.json").read_text())["steps"] == 2048


def test_a_running_plant_trains(tmp_path):
    train(
        "tandem-dispatch",
        tmp_path,
        steps=30_000,
        envs=64,
        batch_size=256,
        validation=8,
        value_weight=0.5,
        gae_lambda=0.9,
    )
    assert progress(tmp_path).best_gap < 10


def test_learning_from_regrets(tmp_path):
    train(
        "live-cell",
        tmp_path,
        method="regret",
        steps=6000,
        envs=32,
        validation=8,
        generator={"jobs": 12, "objective": "flow_time"},
    )
    assert progress(tmp_path).best_gap < 15 < progress(tmp_path).curve[0][2]


def test_an_interrupt_keeps_the_best_policy(tmp_path):
    def interrupt(share, progress):
        if progress.steps:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train("cell", tmp_path, minutes=60, watch=interrupt, **SMALL)
    assert progress(tmp_path).steps == 1024
    assert solve("cell-10", "policy", path=tmp_path).status == "feasible"


def test_predict_needs_no_mask_and_serves_any_size():
    policy = load_policy("cell")
    for jobs in 2, 30:
        shop = agvgym.generate("cell", jobs=jobs)
        env = gym.make(CELL, instance=shop, strict=True)
        (observation, info), over = env.reset(), False
        while not over:
            observation, _, over, _, info = env.step(policy.predict(observation, deterministic=True)[0])
        assert info["objective"] == pytest.approx(solve(shop, "policy", lookahead=False).objective)
    assert evaluate_policy(policy, make_sb3_env(CELL, 4, strict=True), 8, deterministic=False)[0] <= -1


@pytest.mark.parametrize(("trained_on", "given", "depth"), [(20, 20, 1), (20, 12, 2), (12, 20, 3)])
def test_the_shortcut_for_one_observation_agrees_with_the_network(trained_on, given, depth):
    torch.manual_seed(0)
    network, rows, context = RowNetwork(trained_on, 5, 16, depth), torch.randn(9, given), torch.randn(5)
    expected, _ = network(rows[None], context[None], torch.arange(9)[None] < 7)
    torch.testing.assert_close(Solo(network, given).logits(rows[:7], context), expected[0, :7].detach())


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


@pytest.mark.parametrize("arguments", [{"net_arch": [8]}, {"activation_fn": torch.nn.ReLU}, {"ortho_init": False}])
def test_arguments_for_sb3s_own_networks_are_refused(arguments):
    with pytest.raises(agvgym.InputError, match=f"{min(arguments)} would have no effect"):
        MaskablePPO(RowPolicy, make_sb3_env(CELL), policy_kwargs=arguments)


@pytest.mark.parametrize("setting", [{"teacher": "exact"}, {"samples": 4}, {"horizon": 3}, {"shaping": False}])
def test_settings_that_the_run_would_not_read_are_refused(tmp_path, setting):
    with pytest.raises(agvgym.InputError, match=f"{min(setting)} would have no effect"):
        train("cell", tmp_path, steps=1, **setting)


def test_a_model_is_given_the_observation_that_it_was_trained_on():
    flat = MaskablePPO("MlpPolicy", gym.wrappers.FlattenObservation(gym.make(CELL, instance="cell-10")))
    assert solve("cell-10", flat).status == "feasible"
    with pytest.raises(agvgym.InputError, match="takes observations of shape"):
        solve("queue-10", flat)


def test_a_policy_that_loses_to_the_best_rule_is_not_recommended(cli):
    _, printed, _ = cli("train cell --steps 64 --set envs=2 --set batch_size=64 --set validation=20 --output weak")
    assert "20 new instances" in printed and "keep to --solver best-rule" in printed and "Use it" not in printed


def test_masks_pass_through_vec_normalize_and_the_model_reloads(tmp_path):
    def normalised():
        return VecNormalize(make_sb3_env(CELL, 4, strict=True), norm_obs_keys=["context"])

    model = MaskablePPO(RowPolicy, normalised(), n_steps=16, batch_size=32, n_epochs=1, seed=0)
    model.learn(128, callback=MaskableEvalCallback(normalised(), eval_freq=16, n_eval_episodes=2, verbose=0))
    model.save(tmp_path / "model")
    observation = normalised().reset()
    reloaded = MaskablePPO.load(tmp_path / "model")
    np.testing.assert_equal(*(each.predict(observation, deterministic=True)[0] for each in (model, reloaded)))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"observation_version": 0}, "version 0 of the observation"),
        ({"environment": "agvgym/Fleet-v0"}, "is for agvgym/Fleet-v0"),
        ({"width": 3}, "damaged"),
        ({"format": 99}, "newer agvgym"),
    ],
)
def test_an_unfit_policy_is_refused(tmp_path, change, complaint):
    shutil.copytree(BUNDLED / "cell", tmp_path, dirs_exist_ok=True)
    card = tmp_path / "card.json"
    card.write_text(json.dumps(json.loads(card.read_text()) | change))
    with pytest.raises(agvgym.InputError, match=complaint):
        solve("cell-10", "policy", path=tmp_path)
