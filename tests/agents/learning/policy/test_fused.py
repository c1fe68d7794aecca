import copy

import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO

from agvgym_agents import RowBuffer, RowPolicy, make_sb3_env
from agvgym_agents.learning.policy.acting import threads
from agvgym_agents.learning.policy.network import RowNetwork


def results(network, rows, context, legal, twice):
    """Outputs and gradients. Doubles take the way through plain torch."""
    rows, context = (each.to(network.score.weight.dtype) for each in (rows, context))
    logits, values = network(rows, context, legal)
    sources, loss = [*network.parameters()], logits[legal].sin().sum() + values.square().sum()
    if twice:
        loss = sum(each.square().sum() for each in torch.autograd.grad(loss, sources, create_graph=True))
    return [each.detach().float() for each in (logits, values, *torch.autograd.grad(loss, sources))]


@pytest.mark.parametrize("twice", [False, True])
@pytest.mark.parametrize(("width", "depth"), [(64, 1), (5, 2), (85, 1)])
def test_the_compiled_layers_give_the_gradients_of_plain_torch(width, depth, twice):
    torch.manual_seed(0)
    network, legal = RowNetwork(20, 7, width, depth), torch.rand(31, 9) < 0.4
    legal[3] = False
    inputs = torch.randn(31, 9, 20), torch.randn(31, 7), legal, twice
    with threads(1):
        assert "Fused" in str(network(*inputs[:3])[1].grad_fn)
        for fused, plain in zip(results(network, *inputs), results(copy.deepcopy(network).double(), *inputs)):
            torch.testing.assert_close(fused, plain, rtol=1e-3, atol=1e-4 * (9 + plain[plain > -1e7].abs().max()))


def test_ppo_learns_the_same_from_a_row_buffer_and_its_model_reopens(tmp_path):
    weights = []
    for buffer in None, RowBuffer:
        envs = make_sb3_env("agvgym/Cell-v0", 5)
        model = MaskablePPO(RowPolicy, envs, n_steps=40, batch_size=50, n_epochs=2, seed=0, rollout_buffer_class=buffer)
        weights.append(model.learn(400).policy.parameters_to_vector())
    np.testing.assert_array_equal(*weights)
    model.save(tmp_path / "model")
    assert isinstance(MaskablePPO.load(tmp_path / "model", envs).learn(200).rollout_buffer, RowBuffer)
