"""Setups, weights and costs, in the planned and in the running cell."""

import json

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agvgym
from agvgym.shop.generator.instances import CellGenerator, FleetGenerator
from agvgym.wrappers import Graph
from agvgym_agents import size_fleet, solve
from agvgym_agents.solving.registry import rules_of
from tests.helpers import play_at_random, replay
from tests.proofs.awkward import awkward

SHOP = {
    "problem": "cell",
    "jobs": [
        {"family": "red", "weight": 3, "due": 5, "operations": [{"M1": 4}, {"M2": 2}]},
        {"family": ["blue", "red"], "operations": [{"M1": 3, "M2": 6}, {"M2": 1}]},
    ],
    "setups": {"M1": {"red": {"blue": 5}, "blue": {"red": 1}}, "*": {"blue": {"red": 2}}},
    "machine_family": {"M1": "blue"},
    "costs": {"tardiness": 2, "setup": 0.5, "processing": {"M2": 0.25}},
}
ALL = {"setups": 1, "weights": 1, "costs": 1}


def schedule(*starts):
    steps = (0, 0, "M1"), (0, 1, "M2"), (1, 0, "M2"), (1, 1, "M2")
    return {
        "operations": [
            dict(zip(("job", "operation", "machine", "start"), (*step, at))) for step, at in zip(steps, starts)
        ]
    }


def test_a_worked_example_has_its_amounts():
    metrics = agvgym.measure(SHOP, schedule(1, 8, 0, 10))
    amounts = [metrics[key] for key in ("objective", "makespan", "tardiness", "flow_time", "setup", "processing")]
    assert amounts == [44.75, 11, 15, 41, 3, {"M1": 4, "M2": 9}]
    assert agvgym.check(SHOP | {"problem": "fleet"}, schedule(1, 8, 0, 10)) == pytest.approx(44.75 * 2 / 3)
    assert agvgym.load(SHOP).to_dict() == SHOP


@pytest.mark.parametrize("starts", [(0.5, 8, 0, 10), (1, 7, 0, 10)])
def test_a_gap_too_short_for_its_setup_is_refused(starts):
    with pytest.raises(agvgym.RuleError, match="while it is set up until"):
        agvgym.check(SHOP, schedule(*starts))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"setups": {"M3": {}}}, "setups: unknown machine 'M3'"),
        ({"setups": {"M1": {"red": {"blue": -1}}}}, "setups.M1.red.blue"),
        ({"costs": {"emtpy": 1}}, "did you mean 'empty'"),
        ({"costs": {"processing": {"M9": 1}}}, "costs.processing: unknown machine"),
        ({"jobs": [{"family": ["a"], "operations": [{"M1": 1}, {"M2": 1}]}]}, r"jobs\[0\].family: 1 names for 2"),
    ],
)
def test_bad_keys_are_named(changes, cause):
    with pytest.raises(agvgym.InputError, match=cause):
        agvgym.load(SHOP, **changes)


def test_a_setting_overrides_either_spelling_and_what_has_no_effect_is_named(caplog):
    assert agvgym.load(SHOP, costs={"tardiness": 7}).prices.tardiness == 7
    agvgym.load(SHOP, costs={"tardiness": 0, "empty": 1}, setups={"M1": {"red": {"bleu": 1}}})
    assert all(words in caplog.text for words in ("no job has (bleu)", "weights", "costs.empty"))


@pytest.mark.parametrize(("env_id", "kind"), [("agvgym/Cell-v0", CellGenerator), ("agvgym/Fleet-v0", FleetGenerator)])
def test_rewards_add_up_to_what_the_checker_finds_on_drawn_shops(env_id, kind):
    env = gym.make(env_id, generator=kind(setups=0.7, weights=0.5, costs=0.7, battery=0.5))
    for seed in range(60):
        total, info = play_at_random(env, seed)
        instance, scale = env.unwrapped.instance, env.unwrapped.reward_scale
        assert -total * scale == pytest.approx(info["objective"]) == agvgym.check(instance, info["solution"])
        assert scale <= replay(env_id, instance, info["solution"]) <= info["objective"] * (1 + 1e-9)


def test_a_seed_gives_the_same_shop_with_setups_and_without():
    plain, rich = agvgym.generate("cell", 3), agvgym.generate("cell", 3, families=3)
    assert [job.operations for job in plain.jobs] == [job.operations for job in rich.jobs]
    assert (plain.is_plain, bool(rich.setups), plain.travel) == (True, True, rich.travel)


@pytest.mark.parametrize("seed", range(4))
def test_every_solver_minds_them_or_refuses(seed):
    cell = agvgym.generate("cell", seed, jobs=4, operations=2, transport=min(seed, 1), **ALL)
    best = solve(cell, "exact")
    others = [*rules_of("cell"), "rollout", "policy", "search:iterations=500000"]
    objectives = [solve(cell, solver).objective for solver in others]
    assert best.status == "optimal" and min(objectives) == objectives[-1] == pytest.approx(best.objective)
    with pytest.raises(agvgym.InputError, match="know no setups"):
        solve(cell, "ga")


def test_the_rules_for_setups_and_weights_prefer_what_they_should():
    jobs = [
        {"family": family, "weight": weight, "due": 0, "operations": [{"M": time}]}
        for family, weight, time in (("a", 1, 5), ("b", 9, 6), ("c", 1, 1))
    ]
    setups = {"*": {"a": {"b": 1, "c": 9}}}
    shop = {"problem": "cell", "jobs": jobs, "setups": setups, "machine_family": {"M": "a"}, "costs": {"tardiness": 1}}
    firsts = [solve(shop, rule).solution["operations"][0]["job"] for rule in ("sst", "wspt", "atcs")]
    assert firsts == [0, 1, 1]


def test_state_and_graph_show_them():
    env = Graph(gym.make("agvgym/Cell-v0", instance=SHOP))
    graph, state = env.reset()[0], env.unwrapped.state()
    assert graph in env.observation_space
    assert state["job_weight"].tolist() == [3, 1] and state["operation_family"].tolist() == [0, 0, 1, 0]
    assert state["machine_family"].tolist() == [1, -1] and state["setups"].tolist() == [
        [[0, 5], [1, 0]],
        [[0, 0], [2, 0]],
    ]
    assert graph["changeovers"].tolist() == [[0, 0, 1], [0, 1, 0], [1, 1, 0]]
    assert (graph["setup_times"][:, 0] > 0).tolist() == [True, False, False, False, False]
    assert "prices" not in Graph(gym.make("agvgym/Cell-v0", instance="cell-10")).reset()[0]


def test_size_minimises_the_shops_own_costs():
    cell = agvgym.generate("cell", 1, jobs=3, operations=2, transport=1, battery=0, **ALL)
    sizes = size_fleet(cell, 2)
    assert [size.cost for size in sizes] == pytest.approx(
        [solve(agvgym.load(cell, vehicles=n), "exact").objective for n in (1, 2)]
    )
    assert all(size.proven for size in sizes)


def test_the_picture_and_the_table_show_setups(cli, tmp_path):
    (tmp_path / "shop.json").write_text(json.dumps(SHOP))
    assert cli("solve shop.json --set costs.setup=0 --plot plan.svg --output plan.csv")[0] == 0
    assert "setup" in (tmp_path / "plan.csv").read_text() and "setup" in (tmp_path / "plan.svg").read_text()


@given(seed=st.integers(0, 10**6), objective=st.sampled_from(["costs", "flow_time", "tardiness", "makespan"]))
def test_a_running_cell_pays_what_the_checker_finds(seed, objective):
    cell = agvgym.generate("cell", seed, transport=1, battery=0.5, **ALL)
    env = gym.make(
        "agvgym/LiveCell-v0", instance=cell, jobs=10, objective=objective, machine_downtime=0.2, reward="cost"
    )
    total, info = play_at_random(env, seed)
    scenario = env.unwrapped.instance
    assert -total * env.unwrapped.reward_scale == pytest.approx(agvgym.check(scenario, info["solution"]))
    assert replay("agvgym/LiveCell-v0", scenario, info["solution"]) == pytest.approx(info["objective"])
    assert agvgym.load(scenario.to_dict()) == scenario


@pytest.mark.parametrize("seed", range(80))
def test_a_running_cell_with_awkward_numbers_does_too(seed):
    scenario = {"problem": "live-cell", "cell": awkward("cell", seed, extras=True)[1]}
    try:
        env = gym.make("agvgym/LiveCell-v0", instance=scenario, disable_env_checker=True)
        info = play_at_random(env, seed)[1]
    except agvgym.InputError:  # no vehicles, or nothing to decide
        return
    assert info["objective"] == pytest.approx(agvgym.check(scenario, info["solution"]), rel=1e-6, abs=1e-7)


def test_a_running_machine_is_set_up_only_once_its_job_is_chosen():
    cell = {
        "locations": ["L", "M"],
        "travel": [[0, 4], [4, 0]],
        "load": "L",
        "vehicles": 1,
        "machine_family": {"M": "a"},
    }
    cell |= {"jobs": [{"family": "b", "operations": [{"M": 2}]}], "setups": {"M": {"a": {"b": 3}}}}
    scenario = {"problem": "live-cell", "cell": cell, "breakdowns": [{"machine": "M", "start": 5, "end": 6}]}
    result = solve(scenario, "atcs")
    assert (solve(cell | {"problem": "cell"}).objective, result.objective) == (6, 10)
    early = result.solution | {"operations": [{"job": 0, "operation": 0, "machine": "M", "start": 7}]}
    with pytest.raises(agvgym.RuleError, match=r"set up until (8|7.99)"):
        agvgym.check(scenario, early)


@pytest.mark.parametrize(
    "solver",
    ["sst", "wspt", "policy", "replan:solver=rule", "hindsight:passes=1"],
)
def test_every_dispatcher_runs_a_cell_with_setups_and_costs(solver):
    scenario = agvgym.generate("live-cell", 2, jobs=8, setups=1, weights=1, objective="costs")
    assert solve(scenario, solver).objective < solve(scenario, "random").objective


def test_a_fork_with_another_future_keeps_the_machines_families():
    env = gym.make(
        "agvgym/LiveCell-v0", instance=agvgym.generate("cell", 5, transport=1, families=4, weights=1), jobs=12
    ).unwrapped
    env.reset(seed=0)
    for _ in range(12):
        env.step(0)
    for fork in map(env.fork, range(8)):
        rng, over = np.random.default_rng(0), False
        while not over:
            *_, over, _, info = fork.step(rng.integers(fork.action_masks().sum()))
        assert agvgym.check(fork.instance, info["solution"]) == pytest.approx(info["objective"])
