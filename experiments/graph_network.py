"""The manual's graph network beside `RowPolicy`, each after ten minutes on one core. A finished run is reused."""

import re
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from common import Page, above, benchmarks

import agvgym
from agvgym.shop.generator.instances import CellGenerator
from agvgym.wrappers import Graph
from agvgym_agents import solve, train
from agvgym_agents.bench.entries import gather

MINUTES, SAMPLES, INSTANCES, LESSONS = 10, 8, 8, 256
RUNS, SHOPS = Path("runs/graph_network"), {"transport": 1, "battery": 0}
KINDS = list(Graph.node_features)

torch.set_num_threads(1)
torch.manual_seed(0)
manual = (Path(__file__).parent.parent / "docs/your-code.md").read_text()
exec(
    next(code for code in re.findall(r"```python\n(.*?)```", manual, re.DOTALL) if "GraphNetwork" in code),
    example := {},
)


def joined(graphs: list[dict]) -> dict[str, torch.Tensor]:
    """Many graphs as one."""
    firsts = np.cumsum([[0] * len(KINDS), *([len(graph[kind]) for kind in KINDS] for graph in graphs[:-1])], axis=0)
    whole = {kind: np.concatenate([graph[kind] for graph in graphs]) for kind in KINDS}
    links = {"__".join(edge): [KINDS.index(edge[0]), KINDS.index(edge[2])] for edge in Graph.edge_types}
    for key, columns in (links | {"row_nodes": [0, 1, 2]}).items():
        ends = np.concatenate([graph[key] for graph in graphs])
        whole[key] = np.where(ends < 0, -1, ends + firsts[:, columns].repeat([len(g[key]) for g in graphs], axis=0))
    return {key: torch.as_tensor(array) for key, array in whole.items()}


def choices(network: torch.nn.Module, graphs: list[dict]) -> torch.distributions.Categorical:
    scores = network(joined(graphs)).split([len(graph["row_nodes"]) for graph in graphs])
    return torch.distributions.Categorical(logits=torch.nn.utils.rnn.pad_sequence(scores, True, -1e8))


@torch.no_grad()
def play(network: torch.nn.Module, envs: list[Graph], graphs: list[dict], greedy: bool) -> tuple[list, list]:
    """The last info of each episode, and each decision with its episode."""
    infos, decisions, playing = [{}] * len(envs), [], list(range(len(envs)))
    while playing:
        choice = choices(network, [graphs[index] for index in playing])
        for index, action in zip(playing, (choice.mode if greedy else choice.sample()).tolist()):
            decisions += [(index, graphs[index], action)] * (len(graphs[index]["row_nodes"]) > 1)
            graphs[index], *_, infos[index] = envs[index].step(action)
        playing = [index for index in playing if infos[index]["action_mask"].any()]
    return infos, decisions


def trained() -> torch.nn.Module:
    """By REINFORCE, with the other samples of an instance as the baseline."""
    network, rng = example["GraphNetwork"](), np.random.default_rng(0)
    if (RUNS / "graph.pt").exists():
        network.load_state_dict(torch.load(RUNS / "graph.pt"))
        return network
    envs = [
        Graph(gym.make("agvgym/Cell-v0", generator=CellGenerator(**SHOPS), features=False).unwrapped)
        for _ in range(SAMPLES * INSTANCES)
    ]
    optimiser, begun = torch.optim.Adam(network.parameters()), time.process_time()
    while (left := 1 - (time.process_time() - begun) / (60 * MINUTES)) > 0:
        seeds = rng.integers(2**31, size=INSTANCES).repeat(SAMPLES).tolist()
        infos, decisions = play(network, envs, [env.reset(seed=seed)[0] for env, seed in zip(envs, seeds)], False)
        costs = np.log([info["objective"] for info in infos]).reshape(INSTANCES, SAMPLES)
        regrets = torch.tensor(
            (costs - costs.mean(axis=1, keepdims=True)) / (costs.std(axis=1, keepdims=True) + 1e-3)
        ).ravel()
        optimiser.param_groups[0]["lr"] = 0.003 * left
        for lesson in np.array_split(rng.permutation(len(decisions)), max(len(decisions) // LESSONS // 2, 1)):
            episodes, graphs, actions = zip(*(decisions[index] for index in lesson))
            choice = choices(network, list(graphs))
            optimiser.zero_grad()
            (
                regrets[list(episodes)] * choice.log_prob(torch.tensor(actions)) - 0.02 * left * choice.entropy()
            ).mean().backward()
            optimiser.step()
    RUNS.mkdir(parents=True, exist_ok=True)
    torch.save(network.state_dict(), RUNS / "graph.pt")
    return network


def by_graph(network: torch.nn.Module, cells: list) -> list[float]:
    envs = [Graph(gym.make("agvgym/Cell-v0", instance=cell, features=False)) for cell in cells]
    infos, _ = play(network, envs, [env.reset()[0] for env in envs], True)
    return [agvgym.check(cell, info["solution"]) for cell, info in zip(cells, infos)]


network = trained()
if not (RUNS / "rows").exists():
    train("cell", RUNS / "rows", minutes=MINUTES, method="ppo", generator=SHOPS)
page, rows = Page("A graph network beside `RowPolicy`"), []
page.text(
    f"Each had {MINUTES} minutes on generated cells with vehicles and no batteries, with one seed and no lookahead. "
    "The [manual's graph network](../../docs/your-code.md#a-graph-network) sees only the graph, and learns by REINFORCE. "
    "`RowPolicy` sees our features, and learns by PPO. Figures are the mean gap of one greedy pass to the best known makespan, in percent."
)
for name in "bilge-ulusoy", "deroussi-norre":
    entries = gather([benchmarks() / name])
    cells = [entry.instance for entry in entries]
    found = [
        [solve(cell, solver).objective for cell in cells] for solver in ("best-rule", f"policy:path={RUNS / 'rows'}")
    ]
    gaps = [
        np.mean([above(value, entry.upper) for value, entry in zip(values, entries)])
        for values in (*found, by_graph(network, cells))
    ]
    rows.append([name, *(round(float(gap), 1) for gap in gaps)])
page.table(["set", "`best-rule`", "`RowPolicy`", "graph network"], rows)
