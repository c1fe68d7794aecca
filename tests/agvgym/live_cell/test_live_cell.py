import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import agvgym
from agvgym_agents import solve
from tests.agvgym.shop.problem.test_check import SHOP, SOLUTION

SCENARIO = {
    "problem": "live-cell",
    "cell": SHOP
    | {"vehicles": 1, "jobs": [{"operations": [{"A": 4}], "release": 1, "due": 8}, {"operations": [{"B": 1}]}]},
    "breakdowns": [{"machine": "A", "start": 5, "end": 8}, {"vehicle": 0, "start": 2, "end": 3}],
    "factors": [[[1, 1, 1.5]], [[1, 2, 1]]],
}
HISTORY = {
    "operations": [
        {"job": 0, "operation": 0, "machine": "A", "start": 4},
        {"job": 1, "operation": 0, "machine": "B", "start": 12},
    ],
    "trips": [
        {"job": 0, "operation": 0, "vehicle": 0, "departure": 1, "pickup": 1},
        {"job": 1, "operation": 0, "vehicle": 0, "departure": 8, "pickup": 8},
    ],
    "charges": [{"vehicle": 0, "departure": 4, "start": 6}],
}


@pytest.mark.parametrize(("objective", "value"), [("flow_time", (12 + 13) / 2), ("tardiness", 5), ("makespan", 13)])
def test_a_history_worked_out_by_hand(objective, value):
    assert agvgym.check(SCENARIO | {"objective": objective}, HISTORY) == value


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda h: h["operations"][0].update(start=3.5), "before it is ready at 4"),
        (lambda h: h["operations"][1].update(start=11), "before it is ready at 12"),
        (lambda h: h["trips"][0].update(departure=0), "before it has arrived"),
        (lambda h: h["trips"][1].update(departure=7), "busy until 8"),
        (lambda h: h["charges"].pop(), "below the reserve"),
        (lambda h: h["charges"][0].update(start=5), "is to charge at 5"),
    ],
)
def test_an_impossible_history_is_refused(damage, complaint):
    history = copy.deepcopy(HISTORY)
    damage(history)
    with pytest.raises(agvgym.RuleError, match=complaint):
        agvgym.check(SCENARIO, history)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"jobs": [SHOP["jobs"][0] | {"release": 1}, *SHOP["jobs"][1:]]}, "before the job is ready at 1"),
        ({"jobs": [SHOP["jobs"][0] | {"location": "A"}, *SHOP["jobs"][1:]]}, "needs none"),
        ({"machine_free": {"B": 3}}, "before it is free at 3"),
        ({"vehicle_states": [{}, {"free": 1}]}, "reaches L at 1"),
        ({"vehicle_states": [{}, {"location": "A"}]}, "reaches L at 2"),
        ({"vehicle_states": [{}, {"level": 4}]}, "below the reserve"),
        ({"pile_free": [5]}, "2 vehicles charge at 4"),
    ],
)
def test_the_checker_honours_the_starting_state(change, complaint):
    with pytest.raises(agvgym.RuleError, match=complaint):
        agvgym.check(SHOP | change, SOLUTION)


def observe_until(scenario, moment, seed):
    env, rng = gym.make("agvgym/LiveCell-v0", instance=scenario).unwrapped, np.random.default_rng(seed)
    observation, seen = env.reset()[0], []
    while env._batch.simulation(0).clock["now"] < moment:
        seen.append((observation, env.snapshot()))
        observation = env.step(rng.integers(observation["action_mask"].sum()))[0]
    return seen, observation, env._batch.simulation(0)


@pytest.mark.parametrize("seed", range(5))
def test_changing_the_future_changes_nothing_that_is_seen(seed):
    scenario = agvgym.generate("live-cell", seed).to_dict()
    jobs, moment = scenario["cell"]["jobs"], scenario["cell"]["jobs"][12]["release"]
    seen, _, state = observe_until(scenario, moment, seed)
    other = copy.deepcopy(scenario)
    other["cell"]["jobs"][12:] = [jobs[0] | {"release": moment + 1}] * 3
    other["breakdowns"] = [
        b | {"end": b["end"] + 99 * (b["end"] > moment)} for b in scenario["breakdowns"] if b["start"] < moment
    ]
    other["factors"][12:] = [[[3, 3, 3]] * len(scenario["factors"][0])] * 3
    for job, route in enumerate(state.routes[:12]):  # work that is under way or still to come now takes longer
        for step in range(state.jobs[job]["step"], route["end_step"]):
            other["factors"][job][step - route["first_step"]][2] *= 2
    again = observe_until(other, moment, seed)[0]
    assert len(seen) > 30 and len(seen) == len(again)
    assert all(data_equivalence(a[0], b[0], exact=True) and a[1] == b[1] for a, b in zip(seen, again))


def test_a_snapshot_can_be_planned_from():
    env = gym.make("agvgym/LiveCell-v0", instance="cell-12", jobs=6, objective="makespan")
    env.reset(seed=0)
    for _ in range(12):
        env.step(0)
    snapshot = env.unwrapped.snapshot()
    assert snapshot.vehicle_states and solve(snapshot, "search", iterations=5000).status == "feasible"


@pytest.mark.parametrize("solver", ["search:seconds=0.002", "replan:solver=rule", "hindsight:passes=1"])
def test_planning_dispatchers_come_through_heavy_disturbance(solver):
    env = gym.make(
        "agvgym/LiveCell-v0", instance="cell-13", jobs=12, noise=0.8, machine_downtime=0.2, vehicle_downtime=0.2
    )
    for seed in range(4):
        env.reset(seed=seed)
        assert solve(env.unwrapped.instance, solver).status == "feasible"


def test_a_scenario_gets_one_try():
    with pytest.raises(agvgym.InputError, match="know the future"):
        solve(SCENARIO, "random", samples=2)


@pytest.mark.parametrize("arguments", [{}, {"instance": "cell-10", "jobs": 9}, {"instance": "cell-11", "jobs": 0}])
def test_a_scenario_that_is_drawn_on_arrays_plays_as_its_instance_does(arguments):
    drawn, rng = gym.make("agvgym/LiveCell-v0", **arguments).unwrapped, np.random.default_rng(0)
    for seed in range(6):
        first = drawn.reset(seed=seed)
        built = gym.make("agvgym/LiveCell-v0", instance=drawn.instance).unwrapped
        np.testing.assert_equal(first, built.reset())
        while drawn.action_masks().any():
            action = rng.integers(drawn.action_masks().sum())
            np.testing.assert_equal(drawn.step(action), built.step(action))
