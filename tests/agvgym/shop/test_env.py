import gymnasium as gym
import numpy as np
import pytest

import agvgym
from agvgym.shop.generator.instances import CellGenerator
from agvgym.shop.lookahead.priorities import FITTED
from agvgym_agents import solve
from agvgym_agents.playing.episodes import EnvConfig
from tests.agvgym.shop.problem.test_check import SHOP
from tests.helpers import play_at_random, replay


def test_a_machine_can_serve_a_later_delivery_first():
    shop = {
        "problem": "cell",
        "locations": ["L", "A", "B"],
        "travel": [[0, 1, 9], [1, 0, 1], [9, 9, 0]],
        "load": "L",
        "vehicles": 1,
        "jobs": [{"operations": [{"A": 10}]}, {"operations": [{"A": 1}, {"B": 10}]}],
    }
    trips = [(0, 0, 0), (1, 0, 2), (1, 1, 4)]
    steps = [(1, 0, "A", 3), (0, 0, "A", 4), (1, 1, "B", 5)]
    solution = {
        "operations": [dict(zip(["job", "operation", "machine", "start"], step)) for step in steps],
        "trips": [{"job": job, "operation": number, "vehicle": 0, "pickup": at} for job, number, at in trips],
    }
    assert replay("agvgym/Cell-v0", shop, solution) == agvgym.check(shop, solution) == 15


def test_a_machine_that_would_strand_its_job_is_not_offered():
    jobs = [{"operations": [{"A": 9, "B": 1}, {"A": 1}]}]
    shop = SHOP | {"travel": [[0, 2, 2], [2, 0, 1], [2, 7, 0]], "jobs": jobs}
    env = gym.make("agvgym/Cell-v0", instance=shop)
    assert {play_at_random(env, seed)[1]["objective"] for seed in range(10)} == {12}


def test_a_dead_end_is_worse_than_any_schedule_and_is_proven():
    # A fresh vehicle can make one trip, but none can come back from the charger for the second.
    battery = {"capacity": 2, "consumption": 1, "charge_rate": 1, "charger": "A"}
    shop = SHOP | {"battery": battery, "vehicles": 1, "jobs": [{"operations": [{"A": 1}]}] * 2}
    _, info = play_at_random(gym.make("agvgym/Cell-v0", instance=shop), 0)
    assert not info["feasible"] and info["objective"] > 2 * (1 + 3 * 2)
    assert [solve(shop, name).status for name in ("rule", "exact", "milp")] == [
        "unknown",
        "infeasible",
        "infeasible",
    ]


def test_the_lookahead_tunes_its_rules_alike_in_every_episode():
    env = gym.make("agvgym/Cell-v0", instance="cell-13", lookahead=True)
    first, _ = env.reset()
    play_at_random(env, 0)
    assert np.array_equal(env.reset()[0]["candidates"], first["candidates"])
    batch, _ = EnvConfig("agvgym/Cell-v0", lookahead=True).start([agvgym.load("cell-13")])
    assert not np.array_equal(batch.simulation(0).rules.view(float)[: FITTED.shape[1]], FITTED[0])


def test_following_the_lookahead_ends_no_worse_than_its_first_promise():
    for seed in range(10):
        shop = agvgym.generate("cell", seed)
        batch, _ = EnvConfig.of(shop, lookahead=True).start([shop])
        assert solve(shop, "rollout").objective <= batch.episodes["outlook"][0] + 1e-6


def test_more_piles_may_be_in_use_at_the_start_than_there_are_vehicles():
    data = agvgym.generate("cell", 0, transport=1, battery=1, vehicles=1).to_dict()
    cell = agvgym.load(data | {"battery": data["battery"] | {"piles": 9}, "pile_free": [5, 6, 7]})
    env = gym.make("agvgym/Cell-v0", instance=cell)
    _, info = env.reset()
    while info["action_mask"].any():
        info = env.step(0)[4]
    assert agvgym.check(cell, info["solution"]) == pytest.approx(info["objective"])


def test_a_drawn_shop_without_transport_names_the_machines_of_its_rows():
    env = gym.make("agvgym/Cell-v0", generator=CellGenerator(transport=0), render_mode="ansi").unwrapped
    for seed in range(10):
        env.reset(seed=seed)
        offered = {(job, name) for job, each in enumerate(env.instance.jobs) for name in each.operations[0]}
        assert all(f"start job {job} on {name} " in env.render() for job, name in offered)
