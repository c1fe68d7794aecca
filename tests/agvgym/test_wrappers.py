import gymnasium as gym
import numpy as np
import pytest

import agvgym
from agvgym.wrappers import Graph


@pytest.mark.parametrize("env_id", ["agvgym/Cell-v0", "agvgym/Fleet-v0"])
@pytest.mark.parametrize("seed", range(4))
def test_the_graph_agrees_with_rows_and_state(env_id, seed):
    env, rng = Graph(gym.make(env_id, features=seed % 2 == 0)), np.random.default_rng(seed)
    env.reset(seed=99)
    graph, over = env.reset(seed=seed)[0], False
    while not over:
        state, rows = env.unwrapped.state(), env.unwrapped.rows()
        operations, machines, vehicles = graph["row_nodes"].T
        assert state["operation_job"][operations].tolist() == rows.job.tolist()
        assert (machines.tolist(), vehicles.tolist()) == (rows.machine.tolist(), rows.vehicle.tolist())
        assert graph["operation"][:, 0].tolist() == (state["operation_start"] >= 0).tolist()
        carried = np.flatnonzero(state["operation_vehicle"] >= 0)
        assert graph["vehicle__carries__operation"].tolist() == [[state["operation_vehicle"][at], at] for at in carried]
        assert len(graph["operation__precedes__operation"]) == len(graph["operation"]) - len(state["job_next"])
        for source, link, target in env.edge_types:
            assert (graph[f"{source}__{link}__{target}"] < [len(graph[source]), len(graph[target])]).all()
        graph, _, over, *_ = env.step(rng.integers(len(rows)))
    assert graph in env.observation_space
    assert graph["operation__runs_on__machine"][:, 1].tolist() == env.unwrapped.state()["operation_machine"].tolist()


def test_it_is_for_shops():
    with pytest.raises(agvgym.InputError, match="Cell-v0"):
        agvgym.wrappers.Graph(gym.make("agvgym/Queue-v0"))


@pytest.mark.parametrize("generator", [{}, {"setups": 1, "costs": 1}, {"transport": 0}])
def test_a_padded_graph_is_the_same_graph_in_a_fixed_shape(generator):
    padded, plain = (Graph(gym.make("agvgym/Cell-v0", generator=generator), padded=each) for each in (True, False))
    for seed in range(4):
        seen, expected = padded.reset(seed=seed)[0], plain.reset(seed=seed)[0]
        for _ in range(6):
            assert padded.observation_space.contains(seen)
            for key, part in expected.items():
                assert np.array_equal(seen[key][: len(part)], part) and (seen[key][len(part) :] <= 0).all()
            assert all(seen[f"{kind}_mask"].sum() == len(expected[kind]) for kind in Graph.node_features)
            seen, expected = padded.step(0)[0], plain.step(0)[0]


def test_ones_own_generator_needs_an_instance_to_pad_to():
    env = gym.make("agvgym/Cell-v0", generator=lambda _: "cell-15", max_rows=40)
    with pytest.raises(agvgym.InputError, match="as large as any"):
        Graph(env, padded=True)
    with pytest.raises(agvgym.InputError, match="has room for"):
        Graph(env, padded=agvgym.generate("cell", jobs=1)).reset()
    assert Graph(env, padded="cell-15").reset()[0]["operation_mask"].all()
