"""Training on a GPU. These are skipped where there is none."""

import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

from agvgym_agents import AttentionPolicy, RowPolicy, load_policy, make_sb3_env, solve, train
from agvgym_agents.learning.policy.card import read_card

pytestmark = pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no GPU")

BY_PPO = {"method": "ppo", "envs": 8, "batch_size": 64}
RUNS = {
    "default": ("cell", {"envs": 8, "teacher": "search:iterations=200"}),
    "rollout-imitation": ("cell", {"method": "rollout-imitation", "envs": 8, "start": "cell-attention"}),
    "older columns": ("cell", {"method": "polishing", "envs": 8, "start": "job-shop-attention"}),
    "ppo on rows": ("cell", BY_PPO | {"start": "cell"}),
    "ppo on tokens": ("cell", BY_PPO | {"architecture": "attention"}),
    "ppo online": ("tandem-dispatch", BY_PPO),
    "evolution": ("cell", {"method": "evolution"}),
}


@pytest.mark.parametrize("run", RUNS)
def test_a_run_on_the_gpu_learns_resumes_on_the_cpu_and_back(run, tmp_path):
    problem, settings = RUNS[run]
    train(problem, tmp_path, steps=600, device="cuda", validation=4, keep="last", **settings)
    for device in "cpu", "cuda":
        before = load_policy(tmp_path).state_dict()
        train(problem, tmp_path, steps=read_card(tmp_path).steps + 600, device=device, resume=True)
        after = load_policy(tmp_path).state_dict()
        assert all(layer.isfinite().all() for layer in after.values())
        assert any(not torch.equal(before[name], after[name]) for name in after)


@pytest.mark.filterwarnings("ignore:You are trying to run PPO on the GPU")
@pytest.mark.parametrize(
    ("algorithm", "policy", "arguments"),
    [
        (PPO, "MlpPolicy", {"view": "shortlist"}),
        (MaskablePPO, RowPolicy, {}),
        (MaskablePPO, AttentionPolicy, {"tokens": True}),
    ],
)
def test_a_model_on_the_gpu_is_a_solver(algorithm, policy, arguments):
    envs = make_sb3_env("agvgym/Cell-v0", 4, **arguments)
    model = algorithm(policy, envs, n_steps=32, device="cuda").learn(256)
    assert solve("cell-10", model).status == "feasible"
