import numpy as np
from sb3_contrib import MaskablePPO

from agvgym_agents import RowBuffer, RowPolicy, make_sb3_env


def test_ppo_learns_the_same_from_a_row_buffer_and_its_model_reopens(tmp_path):
    weights = []
    for buffer in None, RowBuffer:
        envs = make_sb3_env("agvgym/Cell-v0", 5)
        model = MaskablePPO(RowPolicy, envs, n_steps=40, batch_size=50, n_epochs=2, seed=0, rollout_buffer_class=buffer)
        weights.append(model.learn(400).policy.parameters_to_vector())
    np.testing.assert_allclose(*weights, atol=1e-4)  # an update moves a weight by 3e-4
    model.save(tmp_path / "model")
    assert isinstance(MaskablePPO.load(tmp_path / "model", envs).learn(200).rollout_buffer, RowBuffer)
