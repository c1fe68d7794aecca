import gymnasium as gym
import numpy as np
import pytest

import agvgym
from tests.helpers import play_at_random

TANDEM = {
    "problem": "tandem", "flow": [[7, 9, 4, 0], [9, 0, 0, 3], [2, 0, 0, 9], [0, 0, 0, 0]], "loops": 2,
    "handling_times": [1, 1, 1, 1], "available_time": 100, "balance": [0.2, 0.8],
    "vehicle_types": [{"capacity": 1, "performance": 1, "penalty": 1}, {"capacity": 2, "performance": 1.8, "penalty": 1}],
}  # fmt: skip


def design(*loops):
    return {"loops": [{"stations": stations, "vehicle_type": kind} for stations, kind in loops]}


DESIGN = design(([0, 1], 1), ([2, 3], 0))
SHIFT = {"problem": "tandem-dispatch", "tandem": TANDEM, "design": DESIGN, "loads": [[0, 0, 1], [1, 0, 3]]}
VISITS = [(0, 0, 1), (0, 1, 3), (0, None, 5), (1, None, 5), (1, 3, 7)]


def log(visits):
    return {"visits": [dict(zip(["loop", "station", "time"], visit)) for visit in visits]}


def test_a_design_worked_out_by_hand():
    assert agvgym.check(TANDEM, DESIGN) == pytest.approx(18 / 1.8 + 9 + 9 + 2.8)


@pytest.mark.parametrize(
    ("change", "solution", "complaint"),
    [
        ({}, design(([0, 1, 2, 3], 0)), "1 loops, not 2"),
        ({}, design(([0, 1, 2], 1), ([3], 0)), "fewer than two"),
        ({}, design(([0, 1], 1), ([1, 3], 0)), "station 1 is in 2 loops"),
        ({}, design(([0, 1], 2), ([2, 3], 0)), "type 2 does not exist"),
        ({}, design(([0, 1], 0), ([2, 3], 1)), "above its balance limit"),
        ({}, design(([0, 3], 0), ([1, 2], 0)), "below its balance limit"),
        ({"available_time": 23}, DESIGN, "needs a time of 24"),
    ],
)
def test_each_broken_rule_is_refused(change, solution, complaint):
    with pytest.raises(agvgym.RuleError, match=complaint):
        agvgym.check(TANDEM | change, solution)


def test_every_dead_end_is_worse_than_every_design():
    env = gym.make("agvgym/Tandem-v0", instance="tandem-10")
    episodes = [play_at_random(env, seed) for seed in range(200)]
    assert max(total for total, info in episodes if not info["feasible"]) < min(
        total for total, info in episodes if info["feasible"]
    )


def test_a_shift_worked_out_by_hand():
    assert agvgym.check(SHIFT, log(VISITS)) == (3 + 6) / 2


@pytest.mark.parametrize(
    ("visits", "complaint"),
    [
        (VISITS[:-1], "load 1 is never delivered"),
        ([*VISITS[:-1], (1, 3, 6.5)], "before its vehicle can be there"),
        ([*VISITS[:2], VISITS[3], VISITS[2], VISITS[4]], "load 1 is never delivered"),
        ([*VISITS, (1, 0, 9)], "no stop of a loop"),
    ],
)
def test_an_impossible_shift_is_refused(visits, complaint):
    with pytest.raises(agvgym.RuleError, match=complaint):
        agvgym.check(SHIFT, log(visits))


def test_loads_arrive_at_the_rates_of_the_flow():
    env = gym.make("agvgym/TandemDispatch-v0", instance=TANDEM, design=DESIGN, loads=20_000, period=360)
    env.reset(seed=0)
    loads = env.unwrapped.instance.loads
    counts = np.zeros((4, 4))
    np.add.at(counts, tuple(zip(*[load[1:] for load in loads])), 1)
    np.testing.assert_allclose(counts * 360 / loads[-1][0], agvgym.load(TANDEM).flow_matrix(), rtol=0.1)
