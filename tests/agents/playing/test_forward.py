import subprocess
import sys

import numpy as np
import pytest
import torch

import agvgym
from agvgym.problems import PROBLEMS
from agvgym_agents.learning.policy.acting import greedy
from agvgym_agents.learning.policy.network import RowNetwork
from agvgym_agents.learning.policy.storage import new_policy
from agvgym_agents.playing.arena import Arena, final_costs
from agvgym_agents.playing.autopilot import costs_of


@pytest.mark.parametrize(("trained_on", "given", "width", "depth"), [(20, 20, 16, 1), (20, 12, 5, 2), (12, 20, 40, 3)])
def test_the_compiled_network_agrees_with_torch(trained_on, given, width, depth):
    torch.manual_seed(0)
    network, rows, context = RowNetwork(trained_on, 5, width, depth), torch.randn(4, 9, given), torch.randn(4, 5)
    legal = torch.arange(9) < torch.tensor([[1], [7], [9], [2]])
    expected = network(rows, context, legal)[0].detach()
    observation = {"candidates": rows.numpy(), "context": context.numpy(), "action_mask": legal.numpy()}
    np.testing.assert_allclose(network.compiled(given).logits(observation), expected, rtol=1e-4, atol=1e-5)
    torch.testing.assert_close(network.score_padded(rows, context, legal), expected)


@pytest.mark.parametrize(("problem", "lookahead"), [("queue", True), ("tandem-dispatch", False), ("plant", False)])
def test_an_episode_in_one_call_is_the_one_that_torch_plays(problem, lookahead):
    torch.manual_seed(0)
    arena, instance = Arena(PROBLEMS[problem].env_id, lookahead), agvgym.generate(problem, 3)
    policy, dynamics = new_policy(arena, 16, 1), arena.dynamics
    networks = [policy.network.compiled(len(dynamics.columns(lookahead)))] * 2
    costs = costs_of(arena, dynamics.pack_for_cost(instance), dynamics.max_rows(instance), networks)
    assert costs == pytest.approx([*final_costs(arena.play([instance], greedy(policy))[0])] * 2)


def test_solving_with_a_policy_needs_no_torch():
    code = (
        "import sys, agvgym_agents as a; a.solve('queue-10', 'policy:beam=2,samples=2'); print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
