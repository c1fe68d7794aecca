import json
from dataclasses import replace

import pytest
import torch
from sb3_contrib import MaskablePPO

import agvgym
from agvgym_agents import RowPolicy, make_sb3_env, solve, train
from agvgym_agents.learning.policy.card import read_card
from agvgym_agents.learning.run.checkpoint import Progress, read_notes
from agvgym_agents.learning.run.training import plan_run
from agvgym_agents.learning.specifics import SPECIFICS
from agvgym_agents.study.holdout import split_log
from agvgym_agents.study.lab import Case, Lab


def curve(folder):
    return [gap for *_, gap in Progress.model_validate(read_notes(folder)["progress"]).curve]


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


def test_a_setting_never_switches_the_method(tmp_path):
    assert plan_run("live-cell", tmp_path, False, {"device": "cpu"})[0] == plan_run("live-cell", tmp_path, False, {})[0]
    with pytest.raises(agvgym.InputError, match="it is for --method ppo"):
        plan_run("cell", tmp_path, False, {"entropy": 0.05})


@pytest.mark.parametrize(
    ("problem", "settings", "complaint"),
    [
        ("cell", {"method": "rule"}, "only for plant, live-cell"),
        ("plant", {"method": "evolution,rule"}, "must come first"),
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
    assert "travel=" in rule and read_card(tmp_path).verdict.tested_on == "100 held-out scenarios"
    assert solve(scenario, "policy", path=tmp_path).solution == solve(scenario, rule).solution


def test_a_plant_trains_on_its_log_and_is_judged_on_the_last_days(cli, tmp_path):
    plant = agvgym.generate("plant", 1, vehicles=2, hours=120, utilisation=0.1, stops=0, objective="service_time")
    agvgym.save(plant.meeting(()), "site.json")
    lines = [f"{order.release},{order.origin},{order.destination}" for order in plant.orders]
    (tmp_path / "log.csv").write_text("\n".join(["release,from,to", *lines]))
    code, printed, _ = cli("train plant --instances site.json --orders log.csv --steps 64 --output run")
    training, validation, test = split_log(plant)
    assert training.orders + validation.orders + test.orders == plant.orders and test.orders[0].release >= 3 * 86_400
    lab, cases = Lab(test), [Case("policy:path=run"), Case(read_card(tmp_path / "run").verdict.baseline)]
    lab.run(cases, 5)
    ours, rules = (sum(run.metrics["service_time"] for run in lab[case]) for case in cases)
    assert read_card(tmp_path / "run").verdict.days == 2
    assert json.loads((tmp_path / "run/card.json").read_text())["verdict"]["gap"] == pytest.approx(
        100 * (ours / rules - 1), abs=0.01
    )
    assert code == 0 and "the last days of the log" in printed and (tmp_path / "run/held-out/report.html").exists()


def test_a_network_learns_on_top_of_the_tuned_rule_and_is_compared_with_it(tmp_path):
    plant = agvgym.generate("plant", 1, vehicles=3, hours=120, utilisation=0.3, stops=0)
    agvgym.save(plant, site := tmp_path / "site.json")
    settings = {
        "instances": site,
        "hours": 4,
        "steps": 900,
        "keep": "last",
        "envs": 4,
        "rollout_steps": 16,
        "batch_size": 32,
    }

    def interrupt(share, _):
        if share > 0.1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train("plant", tmp_path / "run", watch=interrupt, **settings)
    assert (
        solve(plant, "policy", path=tmp_path / "run").solution
        == solve(plant, read_card(tmp_path / "run").rule).solution
    )
    policy, card = train("plant", tmp_path / "run", resume=True), read_card(tmp_path / "run")
    assert policy.network.score.weight[0, 1:].any() and card.verdict.baseline == card.tuned_rule != "rule"
    assert solve(plant, "rule", **card.base_rule).objective == solve(plant, card.tuned_rule).objective
    assert "as tuned in this run" in card.verdict.advice(tmp_path)


def test_a_run_that_does_not_tune_the_rule_is_still_compared_with_a_tuned_one(tmp_path):
    scenarios = {"jobs": 20, "objective": "tardiness"}
    train(
        "live-cell", tmp_path, method="evolution", instances="cell-13", generator=scenarios, steps=2000, validation=16
    )
    assert "travel=" in read_card(tmp_path).verdict.baseline


@pytest.mark.parametrize(("least", "has_network"), [(10**9, False), (1, True)])
def test_a_site_with_slow_episodes_spends_its_budget_on_the_rule(
    least, has_network, tmp_path, monkeypatch, counted_clock
):
    monkeypatch.setitem(SPECIFICS, "plant", replace(SPECIFICS["plant"], least_tuning=least))
    agvgym.save(agvgym.generate("plant", 1, vehicles=2, hours=120, utilisation=0.1), site := tmp_path / "site.json")
    train("plant", tmp_path / "run", instances=site, minutes=0.01, envs=2, rollout_steps=4, workers=1)
    assert read_notes(tmp_path / "run")["progress"]["has_network"] == has_network
