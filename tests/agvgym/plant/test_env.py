import os

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import agvgym
from tests.agvgym.plant.layouts import PLANT, cramped, tangled

CASES = 12 * int(os.environ.get("AGVGYM_EXAMPLES", 25))
KINDS = "serves", "charges", "leaves", "parks", "waits"


def play(plant, choose, most_steps=30_000):
    """`choose` gets each legal row's kind."""
    env = gym.make("agvgym/Plant-v0", instance=plant, strict=True, disable_env_checker=True)
    observation, info = env.reset()
    for _ in range(most_steps):
        assert np.isfinite(observation["candidates"]).all() and np.isfinite(observation["context"]).all()
        observation, _, over, _, info = env.step(
            choose(observation["candidates"][info["action_mask"], :5].argmax(axis=1))
        )
        if over:
            assert agvgym.check(plant, info["solution"]) == pytest.approx(info["objective"])
            return info["solution"]
    raise AssertionError("the episode stalls")


@pytest.mark.parametrize("habit", ["random", *KINDS])
@pytest.mark.parametrize(("layout", "cases"), [(cramped, CASES), (tangled, CASES // 3)])
def test_no_agent_causes_a_collision_a_deadlock_or_a_flat_battery(layout, cases, habit):
    """Beside random play, agents that take one kind of row whenever they can."""
    rng = np.random.default_rng(0)

    def choose(kinds):
        liked = np.flatnonzero(kinds == KINDS.index(habit)) if habit in KINDS else []
        return rng.choice(liked) if len(liked) else rng.integers(len(kinds))

    for seed in range(cases if habit == "random" else cases // 5):
        play(layout(seed), choose)


@pytest.mark.parametrize("seed", [124, 161, 303])
def test_several_errands_may_begin_at_one_moment(seed):
    rng = np.random.default_rng(0)
    for _ in range(30):
        play(cramped(seed), lambda kinds: rng.integers(len(kinds)))


def test_a_vehicle_takes_the_shortest_way_when_it_is_alone():
    history = play(PLANT, lambda kinds: 0)
    assert history["routes"][0][:4] == [["P", 0, 1], ["A", 3, 13], ["B", 19, 19], ["C", 22, 42]]


def test_vehicles_trade_places_to_share_a_charger_that_is_parking():
    plant = agvgym.load(
        PLANT, battery={"capacity": 2}, orders=[{"release": 200 * n, "from": "OUT", "to": "IN"} for n in range(9)]
    )
    history = play(plant, lambda kinds: np.argmax(kinds == KINDS.index("charges")))
    assert "P" in [node for node, *_ in history["routes"][1]]


def test_no_order_starves():
    """The agent always takes the other orders, of which there are always some."""
    rare = {"release": 0, "from": "OUT", "to": "IN"}
    plant = agvgym.load(PLANT | {"battery": None, "orders": [rare, *[PLANT["orders"][0] | {"release": 0}] * 300]})
    history = play(plant, lambda kinds: int((kinds == 0).sum() > 1))
    assert 10 < sum(service["drop"] < history["orders"][0]["drop"] for service in history["orders"]) < 70


@pytest.mark.parametrize("seed", range(4))
def test_changing_the_future_changes_nothing_that_is_seen(seed):
    plant = agvgym.generate("plant", seed).to_dict()
    moment = plant["orders"][len(plant["orders"]) // 2]["release"]
    plant["stops"] = [{"vehicle": 0, "start": moment - 400, "end": moment + 1}]
    past = [order for order in plant["orders"] if order["release"] < moment]
    other = plant | {"orders": past + [past[0] | {"release": moment}] * 9}
    other["stops"] = [plant["stops"][0] | {"end": moment + 999}, {"vehicle": 1, "start": moment, "end": moment + 9}]

    def seen(scenario):
        env, rng = gym.make("agvgym/Plant-v0", instance=scenario).unwrapped, np.random.default_rng(seed)
        observations = [env.reset()[0]]
        while env._batch.simulation(0).clock["now"] < moment:
            observations.append(env.step(rng.integers(observations[-1]["action_mask"].sum()))[0])
        return observations[:-1]

    assert len(seen(plant)) > 10 and data_equivalence(seen(plant), seen(other), exact=True)


def test_parts_of_a_log_keep_the_time_of_day_and_may_come_faster():
    plant = agvgym.generate("plant", hours=48, vehicles=3, stops=0)
    env = gym.make("agvgym/Plant-v0", instance=plant, hours=3, pace=1.5, downtime=0.1)
    env.reset(seed=1)
    orders, stops = env.unwrapped.instance.orders, env.unwrapped.instance.stops
    assert 1.5 * 3600 < orders[-1].release - orders[0].release <= 2 * 3600 and stops
    assert orders[0].release in {order.release % 86_400 for order in plant.orders}
