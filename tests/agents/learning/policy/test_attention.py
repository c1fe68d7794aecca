import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.evaluation import evaluate_policy

import agvgym
from agvgym.tasks import TASKS
from agvgym_agents import AttentionPolicy, load_policy, make_sb3_env, solve
from agvgym_agents.learning.policy import torch_player
from agvgym_agents.learning.policy.soap import Soap

PROBLEMS = ["cell", "fleet", "queue", "grid", "tandem"]
ALONE = "policy:lookahead=false"


def played(policy, instance, **arguments):
    env = gym.make(agvgym.problems.PROBLEMS[instance.problem].env_id, instance=instance, strict=True, **arguments)
    (seen, info), over = env.reset(), False
    while not over:
        seen, _, over, _, info = env.step(policy.predict(seen, deterministic=True)[0])
    return info


@pytest.mark.parametrize("problem", PROBLEMS)
def test_predict_plays_as_the_solver_does_and_asks_for_tokens(problem):
    instance, policy = agvgym.load(f"{problem}-10"), load_policy(f"{problem}-attention")
    assert played(policy, instance, tokens=True)["objective"] == pytest.approx(solve(instance, ALONE).objective)
    assert solve(instance, policy).objective == pytest.approx(solve(instance, ALONE).objective)
    with pytest.raises(agvgym.InputError, match="tokens=True"):
        played(policy, instance)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_policy_is_no_worse_than_its_network_or_the_lookahead(problem):
    for seed in range(3):
        instance = agvgym.generate(problem, seed)
        joined, *parts = (solve(instance, solver).objective or np.inf for solver in ("policy", ALONE, "rollout"))
        assert joined <= min(parts) * (1 + 1e-9)


@pytest.mark.parametrize("transport", [0, 1])
def test_the_bundled_network_alone_beats_the_best_rule(transport):
    cells = [agvgym.generate("cell", seed, transport=transport, jobs=8, operations=5) for seed in range(20)]
    assert np.mean([solve(cell, ALONE).objective / solve(cell, "best-rule").objective for cell in cells]) < 0.98


@pytest.mark.parametrize("name", ["cell-tight", "cell-energy", "fleet", "queue", "grid", "tandem"])
def test_so_it_does_on_a_tasks_distribution_and_meets_no_dead_end(name):
    instances = [agvgym.generate(TASKS[name].problem, seed, **TASKS[name].generator) for seed in range(50)]
    pairs = [(solve(instance, ALONE).objective, solve(instance, "best-rule").objective) for instance in instances]
    assert np.mean([ours / rules for ours, rules in pairs if rules]) < 1


def test_a_price_of_energy_calls_for_its_own_network():
    plain = agvgym.generate("cell", 1, transport=1, battery=1)
    for cell, name in (plain, "cell"), (agvgym.load(plain, costs={"energy": 0.2}), "energy"):
        assert solve(cell, ALONE).solution == solve(cell, f"{ALONE},path={name}-attention").solution


def test_padding_and_company_change_no_logit(monkeypatch):
    player = load_policy("cell-attention").player
    envs = gym.make_vec("agvgym/Cell-v0", 8, tokens=70, max_rows=120, generator={"transport": 1})
    seen, _ = envs.reset(seed=0)
    together = player.logits(seen)
    monkeypatch.setattr(torch_player, "_MANY_ROWS", 1000)
    alone = [player.logits({key: part[[index]] for key, part in seen.items()})[0] for index in range(8)]
    np.testing.assert_allclose(together, alone, atol=1e-3)


def test_maskable_ppo_trains_saves_and_evaluates_it(tmp_path):
    envs = make_sb3_env("agvgym/Cell-v0", 2, tokens=True)
    model = MaskablePPO(AttentionPolicy, envs, n_steps=16, batch_size=32, policy_kwargs={"width": 8, "depth": 1})
    before = model.policy.network.read_token.weight.clone()
    model.learn(32).save(tmp_path / "model")
    loaded = MaskablePPO.load(tmp_path / "model")
    assert not torch.equal(before, loaded.policy.network.read_token.weight)
    assert evaluate_policy(loaded, envs, 2, warn=False)[0] < 0
    assert solve("cell-10", loaded).illegal_actions == 0


def test_it_asks_for_tokens():
    with pytest.raises(agvgym.InputError, match="tokens=True"):
        MaskablePPO(AttentionPolicy, gym.make("agvgym/Cell-v0"))


def test_solving_does_without_stable_baselines():
    code = "import sys, agvgym_agents as a; a.solve('cell-10', 'policy'); sys.exit('stable_baselines3' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_soap_crosses_a_narrow_valley_sooner_than_adam():
    def loss_after(kind):
        torch.manual_seed(0)
        inputs, layer = torch.randn(256, 1) + 0.03 * torch.randn(256, 8), torch.nn.Linear(8, 4, bias=False)
        targets, optimizer = inputs @ torch.randn(8, 4), kind(layer.parameters(), lr=0.02)
        for _ in range(300):
            optimizer.zero_grad()
            (loss := (layer(inputs) - targets).square().mean()).backward()
            optimizer.step()
        return loss.item()

    assert loss_after(Soap) < loss_after(torch.optim.Adam) / 2
