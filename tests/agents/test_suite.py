"""The benchmark suite: its tasks, references, scores and their verification."""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from stable_baselines3 import PPO

import agvgym
from agvgym.tasks import TASKS
from agvgym_agents import make_sb3_env, run_suite, solve, train, verify_suite
from agvgym_agents.bench import tasks as runs
from agvgym_agents.suite.cases import cases_of
from agvgym_agents.suite.scores import summarise


@pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
def test_each_reference_passes_the_checker_and_the_rule_scores_zero(task):
    cases = cases_of(task)
    for case in cases:
        assert agvgym.check(case.instance, case.solution) == pytest.approx(case.reference)
        assert solve(case.instance).objective == pytest.approx(case.by_rule)
    assert sum(case.reference for case in cases) < 0.99 * sum(case.by_rule for case in cases)


@pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
def test_each_task_is_an_environment_with_room_for_its_test_set(task):
    env = gym.make(task.env_id)
    assert env.observation_space.contains(env.reset(seed=0)[0])
    for case in cases_of(task):
        assert env.reset(options={"instance": case.instance})[1]["action_mask"].any()


def test_the_warm_up_does_not_count():
    jobs = [{"release": release, "operations": [{"M": time}]} for release, time in ((100, 3), (0, 50))]
    cell = {"problem": "cell", "locations": ["L", "M"], "travel": [[0, 1], [1, 0]], "load": "L", "vehicles": 1}
    scenario = {"problem": "live-cell", "cell": cell | {"jobs": jobs}, "warm_up": 1}
    env, is_over = gym.make("agvgym/LiveCell-v0", instance=scenario), False
    env.reset()
    while not is_over:
        _, _, is_over, _, info = env.step(env.unwrapped.rule_action())
    assert info["objective"] == solve(scenario).objective == 5


def test_the_overall_score_is_the_mean_of_the_middle_half():
    def at(name, score):
        return np.array([[case.by_rule + score * (case.reference - case.by_rule) for case in cases_of(TASKS[name])]])

    scores = summarise({name: at(name, score) for name, score in zip(TASKS, (-9, 0.2, 0.6, 1))})
    assert [task["score"] for task in scores["tasks"].values()] == pytest.approx([-9, 0.2, 0.6, 1])
    assert [scores["score"], *scores["interval"]] == pytest.approx([0.4] * 3) and not scores["complete"]


def test_a_run_resumes_and_its_solutions_alone_verify_it(cli, monkeypatch):
    command = "suite --solver best-rule --task queue --task cell-energy --output run"
    assert cli(command)[0] == 0
    scores = json.loads(Path("run/scores.json").read_text())
    assert list(scores["tasks"]) == ["cell-energy", "queue"] and Path("run/report.html").exists()
    assert 0 < scores["interval"][0] < scores["score"] < scores["interval"][1] < 1
    monkeypatch.setattr(runs, "run_solver", None)
    assert cli(command)[0] == 0 and json.loads(Path("run/scores.json").read_text()) == scores
    shutil.copytree("run/solutions", "sent/solutions")
    assert verify_suite("sent")["tasks"] == scores["tasks"] and cli("suite --verify run")[0] == 0


@pytest.mark.parametrize(
    ("file", "forge", "complaint"),
    [
        ("scores.json", lambda scores: scores["tasks"]["cell"].update(score=0.9), "score is 0.9"),
        ("scores.json", lambda scores: scores["tasks"].update(grid={"score": 1}), "grid is"),
        ("solutions/cell/run-0/cell-03.json", lambda result: result["solution"]["operations"].pop(), "cell-03.json"),
        ("solutions/cell/run-0/cell-03.json", lambda result: result.pop("solution"), "objective is"),
    ],
)
def test_a_forged_result_is_refused(cli, file, forge, complaint):
    run_suite("rule", "run", tasks=["cell"])
    forge(content := json.loads(Path("run", file).read_text()))
    Path("run", file).write_text(json.dumps(content))
    code, _, error = cli("suite --verify run")
    assert code == 1 and complaint in error


def test_another_solver_leaves_nothing_of_the_one_before(tmp_path):
    run_suite("random", tmp_path, tasks=["cell", "queue"], seeds=[0, 1])
    scores = run_suite("rule", tmp_path, tasks=["cell"])
    assert verify_suite(tmp_path)["tasks"].keys() == {"cell"} and scores["score"] == pytest.approx(0)


def test_models_of_several_seeds_are_scored_by_task(tmp_path):
    envs = make_sb3_env(TASKS["queue"].env_id, 2, view="shortlist")
    scores = run_suite({"queue": [PPO("MlpPolicy", envs, seed=seed) for seed in (0, 1)]}, tmp_path)
    assert (scores["tasks"]["queue"]["runs"], scores["tasks"]["queue"]["unsolved"]) == (2, 0)


def test_an_agent_that_fails_scores_far_below_the_rule(tmp_path):
    scores = run_suite(lambda _: 1 / 0, tmp_path, tasks=["queue"])
    assert scores["score"] < -1 and list(scores["errors"].values()) == [20]


def test_a_policy_trains_on_a_task_and_writes_its_curve(tmp_path):
    train(TASKS["cell-tight"].env_id, tmp_path / "cell-tight", steps=64, method="ppo", validation=4, envs=2)
    card, curve = (
        json.loads((tmp_path / "cell-tight/card.json").read_text()),
        pd.read_csv(tmp_path / "cell-tight/curve.csv"),
    )
    assert card["training_distribution"]["piles"] == 1 and (tmp_path / "cell-tight/curve.png").exists()
    assert curve["steps"].tolist() == [0, 64]
    solver = f"policy:path={tmp_path}/{{task}},lookahead=false"
    assert run_suite(solver, tmp_path / "run", tasks=["cell-tight"])["errors"] == {}
