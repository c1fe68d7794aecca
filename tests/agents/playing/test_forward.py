import subprocess
import sys

import numpy as np
import pytest
import torch

import agvgym
from agvgym.problems import PROBLEMS
from agvgym_agents.learning.policy.network import RowNetwork
from agvgym_agents.learning.policy.storage import new_policy
from agvgym_agents.playing.autopilot import costs_of, play_greedily
from agvgym_agents.playing.episodes import Best, EnvConfig, final_costs
from agvgym_agents.solving.budget import Budget


@pytest.mark.parametrize(("trained_on", "given", "width", "depth"), [(20, 20, 16, 1), (20, 12, 5, 2), (12, 20, 40, 3)])
def test_the_compiled_network_agrees_with_torch(trained_on, given, width, depth):
    torch.manual_seed(0)
    network, rows, context = RowNetwork(trained_on, 5, width, depth), torch.randn(4, 9, given), torch.randn(4, 5)
    legal = torch.arange(9) < torch.tensor([[1], [7], [9], [2]])
    expected = network(rows, context, legal)[0].detach()
    observation = {"candidates": rows.numpy(), "context": context.numpy(), "action_mask": legal.numpy()}
    np.testing.assert_allclose(network.compiled(given).logits(observation), expected, atol=1e-3)
    torch.testing.assert_close(network.score_padded(rows, context, legal), expected, rtol=0, atol=1e-3)


@pytest.mark.parametrize(("problem", "lookahead"), [("queue", True), ("tandem-dispatch", False), ("plant", False)])
def test_an_episode_in_one_call_takes_the_rows_that_torch_likes_best(problem, lookahead):
    config, instance = EnvConfig(PROBLEMS[problem].env_id, lookahead), agvgym.generate(problem, 3)
    policy, dynamics = new_policy(config.space, "rows", 16, 1), config.dynamics
    network = policy.network.compiled(len(dynamics.columns(lookahead)))
    batch, observation = config.start([instance])
    for action in play_greedily(Best(config, instance, Budget()), network):
        scores = policy.logits_and_values(policy.obs_to_tensor(observation)[0])[0][0]
        assert scores[action] > scores.max() - 1e-4  # rounding may break a tie either way
        observation = batch.step(batch.everyone, np.array([action]))
    costs = costs_of(config, dynamics.pack_for_cost(instance), dynamics.max_rows(instance), [network] * 2)
    assert costs == pytest.approx([*final_costs(batch)] * 2)


def test_solving_with_a_network_of_rows_needs_no_torch():
    code = "import sys, agvgym_agents as a; a.solve('cell-10', 'policy:path=cell,beam=2,samples=2'); print('torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
