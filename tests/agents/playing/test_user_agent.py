import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO

import agvgym
from agvgym.wrappers import Graph
from agvgym_agents import solve


class Backwards(gym.ActionWrapper):
    def action(self, action):
        return len(self.unwrapped.rows()) - 1 - action


def padded(env):
    return Graph(env, padded=True)


def on_graph(observation):
    return int(observation["row_nodes"][:, 0].argmax())


def test_an_agent_plays_behind_its_wrappers_as_in_a_loop_of_its_own():
    env = Backwards(Graph(gym.make("agvgym/Cell-v0", instance="cell-10")))
    (seen, info), over = env.reset(), False
    while not over:
        seen, _, over, _, info = env.step(on_graph(seen))
    for wrappers in [Graph, Backwards], f"agvgym.wrappers:Graph,{__name__}:Backwards":
        result = solve("cell-10", on_graph, wrappers=wrappers)
        assert (result.objective, result.illegal_actions, result.note) == (info["objective"], 0, None)


def test_a_stock_network_trains_on_the_padded_graph_and_is_scored():
    env = padded(gym.make("agvgym/Cell-v0", instance="cell-10"))
    model = MaskablePPO("MultiInputPolicy", env, n_steps=16, batch_size=16, n_epochs=1).learn(16)
    assert solve("cell-10", model, wrappers=padded).illegal_actions == 0
    with pytest.raises(agvgym.InputError, match="wrappers"):
        solve("cell-10", model)


def test_illegal_actions_are_counted():
    legal = []

    def last_row(observation):
        legal.append(observation["action_mask"][-1])
        return len(observation["action_mask"]) - 1

    result = solve("queue-10", last_row)
    assert result.to_dict()["illegal_actions"] == legal.count(0) > 0
    assert f"{legal.count(0)} of its {len(legal)} actions were illegal" in result.note
    assert "illegal_actions" not in solve("queue-10").to_dict()


def test_a_wrapper_that_ends_the_episode_leaves_no_solution():
    result = solve("cell-10", lambda _: 0, wrappers=lambda env: gym.wrappers.TimeLimit(env, 3))
    assert result.solution is None and "ended the episode early" in result.note


@pytest.mark.parametrize("draw", [lambda count: torch.randint(count, ()), np.random.randint])
def test_the_seed_decides_an_agents_random_numbers_and_leaves_the_callers(draw):
    def solution(seed):
        return solve("cell-10", lambda seen: draw(int(seen["action_mask"].sum())), seed=seed).solution

    before = torch.get_rng_state()
    assert solution(1) == solution(1) != solution(2)
    assert torch.equal(before, torch.get_rng_state())
