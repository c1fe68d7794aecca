import json

import gymnasium as gym
import numpy as np
import onnxruntime
import pytest

from agvgym_agents import load_policy


def test_an_exported_policy_chooses_as_the_original_does(cli):
    assert cli("export live-cell --output policy.onnx")[0] == 0
    model, policy = (
        onnxruntime.InferenceSession("policy.onnx", providers=["CPUExecutionProvider"]),
        load_policy("live-cell"),
    )
    envs = gym.make_vec("agvgym/LiveCell-v0", num_envs=5)
    observations, _ = envs.reset(seed=0)
    for _ in range(40):
        actions, logits = model.run(["action", "logits"], observations)
        expected = policy.logits_and_values(policy.obs_to_tensor(observations)[0])[0].detach().numpy()
        np.testing.assert_allclose(logits, expected, rtol=1e-4, atol=1e-4)
        assert (actions == logits.argmax(axis=1)).all()
        observations, *_ = envs.step(actions)


@pytest.mark.parametrize("name", ["cell", "cell-attention", "tandem-attention"])
def test_a_model_says_which_observation_it_takes(cli, name):
    assert cli(f"export {name} --output policy.onnx")[0] == 0
    model = onnxruntime.InferenceSession("policy.onnx", providers=["CPUExecutionProvider"])
    facts, policy = model.get_modelmeta().custom_metadata_map, load_policy(name)
    envs = gym.make_vec(facts["environment"], 5, lookahead=json.loads(facts["lookahead"]), tokens="tokens" in facts)
    assert json.loads(facts["candidates"]) == list(envs.candidate_features)
    observations, _ = envs.reset(seed=0)
    for _ in range(5):
        actions, logits = model.run(["action", "logits"], observations)
        expected = policy.logits_and_values(policy.obs_to_tensor(observations)[0])[0].detach().numpy()
        np.testing.assert_allclose(logits, expected, rtol=1e-3, atol=1e-3)
        observations, *_ = envs.step(actions)


def test_another_suffix_is_refused(cli):
    code, _, error = cli("export cell --output policy.pt")
    assert code == 2 and ".onnx" in error
