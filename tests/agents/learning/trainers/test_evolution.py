import json

import pytest
import torch
from sb3_contrib import MaskablePPO

import agvgym
from agvgym_agents import RowPolicy, make_sb3_env, solve, train
from agvgym_agents.learning.policy.card import read_card
from agvgym_agents.learning.run.checkpoint import Progress, read_notes
from agvgym_agents.learning.run.training import plan_run
from agvgym_agents.study.holdout import split_log
from agvgym_agents.study.replication import Draws


def curve(folder):
    return [gap for *_, gap in Progress.model_validate_json(read_notes(folder)["progress"]).curve]


def test_evolution_learns_resumes_and_leaves_a_policy_for_ppo(tmp_path):
    train("queue", tmp_path, method="evolution", steps=3000)
    policy = train("queue", tmp_path, resume=True, steps=6000)
    assert min(curve(tmp_path)) < curve(tmp_path)[0] - 5 and list(tmp_path.glob("tensorboard/*"))
    model = MaskablePPO(RowPolicy, make_sb3_env("agvgym/Queue-v0", 4), n_steps=16, policy_kwargs={"width": 16})
    model.policy.load_state_dict(policy.state_dict())
    assert not torch.equal(model.learn(64).policy.network.encode.weight, policy.network.encode.weight)


def test_the_result_is_the_same_on_threads_and_on_a_cluster(tmp_path, local_ray):
    pools = [{"workers": 1}, {"workers": 2}, {"ray": local_ray}]
    settings = {"method": "evolution", "steps": 192, "keep": "last", "validation": 4}
    first, *rest = (
        train("queue", tmp_path / str(n), **settings, **pool).network.score.weight for n, pool in enumerate(pools)
    )
    assert first[0, 1:].any() and all(torch.equal(first, other) for other in rest)


@pytest.mark.parametrize(
    ("problem", "settings", "method"),
    [
        ("plant", {}, "evolution"),
        ("live-cell", {"entropy": 0.1}, "ppo"),
        ("live-cell", {"envs": 8}, "ppo"),
        ("grid-move", {}, "ppo"),
    ],
)
def test_running_plants_evolve_unless_a_setting_means_ppo(tmp_path, problem, settings, method):
    assert plan_run(problem, tmp_path, False, settings)[0].method == (method,)


@pytest.mark.parametrize(
    ("problem", "settings", "complaint"),
    [
        ("cell", {"method": "rule"}, "only for plant, live-cell"),
        ("plant", {"method": "evolution,rule"}, "cannot be mixed"),
        ("plant", {"method": "evolution", "learning_rate": 1}, "learning_rate"),
        ("plant", {"instances": "cross-dock"}, "1 day"),
        ("plant", {"orders": "a.csv"}, "--instances"),
    ],
)
def test_what_cannot_be_trained_is_refused(tmp_path, problem, settings, complaint):
    with pytest.raises(agvgym.InputError, match=complaint):
        train(problem, tmp_path, **settings)


def test_a_fitted_rule_is_used_like_a_policy(tmp_path):
    settings = {"instances": "cell-13", "generator": {"jobs": 20}, "validation": 8, "keep": "last"}
    train("live-cell", tmp_path, method="rule", steps=200, **settings)
    rule, scenario = train("live-cell", tmp_path, resume=True, steps=400), agvgym.generate("live-cell")
    assert "travel=" in rule and read_card(tmp_path).verdict.tested_on == "100 new scenarios"
    assert solve(scenario, "policy", path=tmp_path).solution == solve(scenario, rule).solution


def test_a_plant_trains_on_its_log_and_is_judged_on_the_last_days(cli, tmp_path):
    plant = agvgym.generate("plant", 1, vehicles=2, hours=120, utilisation=0.1, stops=0, objective="service_time")
    agvgym.save(plant.meeting(()), "site.json")
    lines = [f"{order.release},{order.origin},{order.destination}" for order in plant.orders]
    (tmp_path / "log.csv").write_text("\n".join(["release,from,to", *lines]))
    code, printed, _ = cli("train plant --instances site.json --orders log.csv --steps 64 --output run")
    training, validation, test = split_log(plant)
    assert training.orders + validation.orders + test.orders == plant.orders and test.orders[0].release >= 3 * 86_400
    ours, rules = (
        sum(solve(Draws().replica(test, number), solver).objective for number in range(5))
        for solver in ("policy:path=run", read_card(tmp_path / "run").verdict.baseline)
    )
    assert "more days of log" in printed and read_card(tmp_path / "run").base_rule
    assert json.loads((tmp_path / "run/card.json").read_text())["verdict"]["gap"] == pytest.approx(
        100 * (ours / rules - 1), abs=0.01
    )
    assert code == 0 and "the last days of the log" in printed and (tmp_path / "run/held-out/report.html").exists()


def test_a_network_learns_on_top_of_the_tuned_rule(tmp_path):
    plant = agvgym.generate("plant", 1, vehicles=3, hours=120, utilisation=0.2, stops=0, objective="service_time")
    agvgym.save(plant, site := tmp_path / "site.json")

    def interrupt(share, _):
        if share > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train("plant", tmp_path / "run", instances=site, steps=150, keep="last", watch=interrupt)
    tuned = read_card(tmp_path / "run").base_rule
    by_rule = solve(plant, "rule", **tuned)
    assert solve(plant, "policy", path=tmp_path / "run").solution == by_rule.solution != solve(plant).solution
    assert solve(agvgym.load(plant, rule=tuned)).objective == by_rule.objective
    policy = train("plant", tmp_path / "run", resume=True)
    assert policy.network.score.weight[0, 1:].any() and read_card(tmp_path / "run").base_rule != tuned
    assert "Tuning moved" in read_card(tmp_path / "run").verdict.advice(tmp_path)
