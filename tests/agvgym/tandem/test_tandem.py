import gymnasium as gym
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
