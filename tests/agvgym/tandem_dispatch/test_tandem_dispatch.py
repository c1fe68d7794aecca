import gymnasium as gym
import numpy as np
import pytest

import agvgym
from tests.agvgym.tandem.test_tandem import DESIGN, TANDEM

SHIFT = {"problem": "tandem-dispatch", "tandem": TANDEM, "design": DESIGN, "loads": [[0, 0, 1], [1, 0, 3]]}
VISITS = [(0, 0, 1), (0, 1, 3), (0, None, 5), (1, None, 5), (1, 3, 7)]


def log(visits):
    return {"visits": [dict(zip(["loop", "station", "time"], visit)) for visit in visits]}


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
