import numpy as np
import pandas as pd
import pytest

import agvgym
from agvgym.core.kernels.lookahead import Outlook
from agvgym_agents import train
from agvgym_agents.learning.policy.card import read_card
from agvgym_agents.learning.trainers.rollout_imitation import regrets_of

TINY = {"method": "rollout-imitation", "envs": 16, "width": 16, "depth": 1}


def test_regret_counts_from_the_best_row_on_offer():
    gaps, played = np.array([0, 1, 1.5, 30, 0, 0]), np.array([1, 1, 1, 1, 0, 0])
    columns = np.stack(Outlook(played, 0 * gaps, gaps, gaps, *[0 * gaps] * 4), axis=1)
    seen = {
        "candidates": np.array([columns / (1 + columns), 0 * columns]),
        "action_mask": np.array([[1, 1, 1, 1, 1, 0]] * 2),
        "shortlist": np.array([[0, 1, 1, 1, 1, 0]] * 2),
    }
    regrets, telling = regrets_of(seen)
    assert regrets[0] == pytest.approx([0, 0, 0.5, 4, 4, 0], abs=1e-5)
    assert telling.tolist() == [True, False]


def test_it_learns_to_play_without_the_lookahead(tmp_path):
    cells = {"jobs": 4, "operations": 2, "battery": 0}
    train("cell", tmp_path, steps=8000, generator=cells, learning_rate=0.02, validation=24, **TINY)
    gaps = pd.read_csv(tmp_path / "curve.csv").iloc[:, -1]
    assert gaps.iloc[-1] < gaps[0] / 2 and gaps[0] > 5
    assert "played_out" not in read_card(tmp_path).columns["candidates"]


def test_instances_without_a_lookahead_are_refused(tmp_path):
    huge = {"jobs": 150, "machines": 8, "operations": 8, "choices": 1}
    with pytest.raises(agvgym.InputError, match="too large for the lookahead"):
        train("cell", tmp_path, steps=10, generator=huge, validation=1, **TINY | {"envs": 1})
