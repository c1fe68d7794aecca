import json
import sys

import numpy as np
import pytest

import agvgym
from agvgym_agents import load_policy, solve, train
from agvgym_agents.learning.run.checkpoint import Progress, read_notes
from agvgym_agents.learning.run.training import plan_run
from agvgym_agents.playing.episodes import EnvConfig, final_costs
from agvgym_agents.solvers.shop import lessons

TINY = {"envs": 16, "width": 16, "depth": 1, "validation": 8}
CELLS = {"jobs": 4, "operations": 2, "battery": 0}
OWN = """
from torch import nn

class Linear(nn.Module):
    def __init__(self, observation_space, width, depth):
        super().__init__()
        self.score = nn.Linear(observation_space["candidates"].shape[-1], 1)

    def forward(self, observation):
        return self.score(observation["candidates"])[..., 0]
"""


def curve(folder):
    return [gap for *_, gap in Progress.model_validate(read_notes(folder)["progress"]).curve]


@pytest.mark.parametrize("seed", range(12))
def test_any_order_of_right_rows_builds_the_teachers_schedule(seed):
    cell = agvgym.generate("cell", seed, battery=0, setups=seed % 2, transport=seed % 4 > 0)
    taught, rng, orders = solve(cell, "search", iterations=2000), np.random.default_rng(seed), set()
    lesson = lessons.lesson_of(cell, taught.solution)
    for _ in range(3):
        (batch, seen), actions = EnvConfig(EnvConfig.of(cell).env_id, tokens=True).start([cell]), []
        while batch.episodes["rows"][0]:
            right = np.flatnonzero(lessons.right_rows(batch, lesson[None])[0])
            holds = [row for row in right if batch.rows(0)[0][row].kind == "hold"]
            actions.append(holds[0] if holds else rng.choice(right))
            batch.step(batch.everyone, np.array(actions[-1:]), into=seen)
        assert final_costs(batch)[0] <= taught.objective * (1 + 1e-9)
        orders.add(tuple(actions))
    assert len(orders) > 1


def test_the_default_run_learns_repeats_and_resumes(tmp_path):
    settings = TINY | {"generator": CELLS, "teacher": "search:iterations=500", "validation": 24}
    for name in "ab":
        train("cell", tmp_path / name, steps=8000, **settings)
    assert (tmp_path / "a/policy.safetensors").read_bytes() == (tmp_path / "b/policy.safetensors").read_bytes()
    card = json.loads((tmp_path / "a/card.json").read_text())
    assert card["architecture"] == "attention" and "set-imitation,polishing" in card["command"]
    assert min(curve(tmp_path / "a")) < 3 and curve(tmp_path / "a")[0] > 5
    train("cell", tmp_path / "a", steps=10_000, resume=True)


def test_polishing_alone_learns(tmp_path):
    train(
        "cell",
        tmp_path,
        method="polishing",
        steps=20_000,
        generator=CELLS,
        learning_rate=0.1,
        **TINY | {"validation": 24},
    )
    assert min(curve(tmp_path)) < curve(tmp_path)[0] / 2


@pytest.mark.parametrize("problem", ["fleet", "queue", "grid", "tandem"])
def test_every_planning_problem_trains(problem, tmp_path):
    train(problem, tmp_path, steps=600, teacher="rule", **TINY | {"validation": 2})
    assert len(set(curve(tmp_path))) > 1


def test_exact_teaches_on_ones_own_instances(tmp_path):
    for seed in range(3):
        agvgym.save(agvgym.generate("cell", seed, **CELLS | {"jobs": 2 + seed}), tmp_path / f"mine/{seed}.json")
    settings = {"method": "set-imitation", "teacher": "exact", "instances": tmp_path / "mine", "learning_rate": 0.01}
    train("cell", tmp_path / "run", steps=6000, **settings, **TINY)
    assert min(curve(tmp_path / "run")) <= 0


def test_families_of_instances_mix(tmp_path):
    families = {"few": {"weight": 2, "jobs": 2}, "more": {"weight": 1, "jobs": 5, "transport": 0}}
    train("cell", tmp_path, steps=300, teacher="rule", generator=families, **TINY)
    assert "generator.more.jobs=5" in json.loads((tmp_path / "card.json").read_text())["command"]


@pytest.mark.parametrize("method", ["set-imitation,polishing", "ppo"])
def test_ones_own_module_is_trained_and_scored(method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own_network.py").write_text(OWN)
    teacher = {"teacher": "rule"} if "imitation" in method else {"learning_rate": 0.3}
    train(
        "cell", "run", method=method, architecture="own_network:Linear", steps=1024, generator=CELLS, **teacher, **TINY
    )
    assert (
        type(load_policy("run", "own_network:Linear").network).__name__ == "Linear"
        and len(set(curve(tmp_path / "run"))) > 1
    )
    assert solve("cell-10", "policy:path=run,architecture=own_network:Linear").status == "feasible"


@pytest.mark.parametrize(
    ("settings", "method", "architecture"),
    [
        ({}, "set-imitation,polishing", "attention"),
        ({"start": "cell-attention"}, "set-imitation,polishing", "attention"),
        ({"lookahead": "true"}, "set-imitation,polishing", "attention"),
        ({"start": "cell"}, "set-imitation,polishing", "rows"),
        ({"method": "ppo"}, "ppo", "rows"),
        ({"method": "ppo", "architecture": "attention"}, "ppo", "attention"),
    ],
)
def test_the_method_decides_the_architecture(settings, method, architecture, tmp_path):
    recipe, *_ = plan_run("cell", tmp_path, False, settings)
    assert (",".join(recipe.method), recipe.architecture) == (method, architecture)


@pytest.mark.parametrize(
    ("problem", "settings", "message"),
    [
        ("plant", {"architecture": "attention"}, "needs tokens"),
        ("live-cell", {"method": "set-imitation"}, "is not for"),
        ("cell", {"architecture": "nowhere:Net"}, "cannot import the architecture"),
        ("cell", {"architecture": "json:loads"}, "not a subclass"),
        ("cell", {"architecture": "attention", "method": "evolution"}, "only for the architecture rows"),
    ],
)
def test_what_cannot_be_trained_is_refused(problem, settings, message, tmp_path):
    with pytest.raises(agvgym.InputError, match=message):
        train(problem, tmp_path, steps=1, **settings)


SHARING = """
import torch
from torch import nn

DROPS_IN_PLAY = []

class Network(nn.Module):
    def __init__(self, space, width, depth):
        super().__init__()
        tied = nn.Linear(width, width)
        first = nn.Linear(space["candidates"].shape[-1], width)
        self.score = nn.Sequential(first, tied, nn.Dropout(0.5), tied, nn.Linear(width, 1))

    def forward(self, seen):
        if torch.is_inference_mode_enabled():
            DROPS_IN_PLAY.append(self.training)
        return self.score(seen["candidates"])[..., 0]
"""


def test_a_module_may_tie_weights_and_never_plays_with_dropout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sharing.py").write_text(SHARING)
    policy = train("cell", "run", architecture="sharing:Network", steps=100, envs=4, validation=2, teacher="rule")
    assert policy.network.score[1] is policy.network.score[3] and set(sys.modules["sharing"].DROPS_IN_PLAY) == {False}
