import json
import shutil

import gymnasium as gym
import numpy as np
import pytest
import safetensors.numpy
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.evaluation import evaluate_policy

import agvgym
from agvgym_agents import RowPolicy, load_policy, make_sb3_env, solve
from agvgym_agents.learning.policy.card import BUNDLED, read_card

CELL = "agvgym/Cell-v0"


def test_predict_needs_no_mask_and_serves_any_size():
    policy = load_policy("cell")
    for jobs in 2, 30:
        shop = agvgym.generate("cell", jobs=jobs)
        env = gym.make(CELL, instance=shop, strict=True)
        (observation, info), over = env.reset(), False
        while not over:
            observation, _, over, _, info = env.step(policy.predict(observation, deterministic=True)[0])
        assert info["objective"] == pytest.approx(solve(shop, "policy", path="cell", lookahead=False).objective)
    assert evaluate_policy(policy, make_sb3_env(CELL, 4, strict=True), 8, deterministic=False)[0] <= -1


@pytest.mark.parametrize("arguments", [{"net_arch": [8]}, {"activation_fn": torch.nn.ReLU}, {"ortho_init": False}])
def test_arguments_for_sb3s_own_networks_are_said_to_be_ignored(arguments, caplog):
    MaskablePPO(RowPolicy, make_sb3_env(CELL), policy_kwargs=arguments)
    assert f"ignores {list(arguments)}" in caplog.text


def test_a_model_is_given_the_observation_that_it_was_trained_on():
    flat = MaskablePPO("MlpPolicy", gym.wrappers.FlattenObservation(gym.make(CELL, instance="cell-10")))
    assert solve("cell-10", flat).status == "feasible"
    with pytest.raises(agvgym.InputError, match="takes observations of shape"):
        solve("queue-10", flat)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"columns": {"candidates": ["colour"]}}, "reads the feature 'colour'"),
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


@pytest.mark.parametrize("name", ["cell", "cell-attention"])
def test_a_policy_from_before_a_feature_was_added_plays_as_if_that_had_no_weight(name, tmp_path):
    """The older policy lacks the second column. The other has it, with the weight 0."""
    card = read_card(BUNDLED / name).model_dump(exclude_none=True)
    layers = safetensors.numpy.load_file(BUNDLED / name / "policy.safetensors")
    layers["read_row.weight"][:, 1] = 0
    older = {"columns": card["columns"] | {"candidates": np.delete(card["columns"]["candidates"], 1).tolist()}}
    fewer = {"read_row.weight": np.ascontiguousarray(np.delete(layers["read_row.weight"], 1, axis=1))}
    for folder, own_card, own_layers in ("now", card, layers), ("older", card | older, layers | fewer):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "card.json").write_text(json.dumps(own_card))
        safetensors.numpy.save_file(own_layers, tmp_path / folder / "policy.safetensors")
    for shop in "cell-10", "cell-13":
        expected = solve(shop, "policy", path=tmp_path / "now", lookahead=False).objective
        assert solve(shop, "policy", path=tmp_path / "older", lookahead=False).objective == expected
        by_models = [solve(shop, load_policy(tmp_path / folder)).objective for folder in ("older", "now")]
        assert by_models[0] == by_models[1]
