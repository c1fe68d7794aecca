"""The rules that the shop's lookahead plays out."""

import numpy as np

from agvgym.core.jit import inline
from agvgym.shop.lookahead.playout import play, rank
from agvgym.shop.simulation.state import RULE, State

# What each episode starts from: four rules for shops with vehicles, then four for those without.
# They were fitted on generated shops by experiments/playouts.py.
_WEIGHTS = {
    "own_time": (0.73, 1.41, 0.95, 0.57, 1.39, 1.0, 1.65, 1.07),
    "onward_time": (0.54, 0.78, 0.99, 0.64, 0.6, 0.58, -0.53, 1.08),
    "own_haul": (1.62, 1.11, 0.68, 0.96, 0.0, 0.0, 0.0, 0.0),
    "crowding": (0.16, 0.15, 0.26, 0.1, 0.11, 0.18, 0.28, 0.14),
    "queueing": (0.24, 1.3, -0.02, 0.11, -0.05, -0.1, -0.08, -0.03),
    "idling": (0.04, 0.33, -0.04, -0.02, 1.53, 0.8, 1.6, 2.02),
    "duration": (0.09, 0.22, 0.28, 0.23, 0.42, 0.59, 0.77, 0.82),
    "tail": (-0.2, -0.3, -0.31, -0.47, -0.45, -0.35, -0.15, -0.33),
    "demand": (-0.04, -0.15, -0.13, -0.09, -0.21, -0.28, -0.06, -0.12),
    "next_queueing": (-0.99, -0.08, -0.8, -0.35, 0.15, 0.15, 0.13, 0.19),
    "next_demand": (0.0, 0.03, -0.03, 0.01, -0.06, -0.11, -0.05, -0.02),
    "slack": (0.36, 0.43, 0.51, 0.48, 0.58, 0.46, 0.43, 0.49),
    "empty": (0.31, 0.77, 0.13, 0.03, 0.0, 0.0, 0.0, 0.0),
    "loaded": (0.24, 1.38, 0.51, 0.11, 0.0, 0.0, 0.0, 0.0),
    "haul": (0.02, -0.17, 0.01, 0.23, 0.0, 0.0, 0.0, 0.0),
    "approach": (-0.04, -0.23, 0.49, 0.61, 0.0, 0.0, 0.0, 0.0),
    "tying": (0.29, 0.33, 0.13, 0.11, 0.0, 0.0, 0.0, 0.0),
    "energy": (0.9, 2.12, 0.14, 0.25, 0.0, 0.0, 0.0, 0.0),
    "need": (1.1, 2.35, -0.14, -0.69, 0.0, 0.0, 0.0, 0.0),
    "hiring": (-0.24, 0.27, 0.56, 1.03, 0.0, 0.0, 0.0, 0.0),
    "late_hiring": (1.87, 1.38, 2.66, 0.82, 0.0, 0.0, 0.0, 0.0),
}
PLAIN_WEIGHTS = len(_WEIGHTS)
# These are a spread around those of the rule `balanced`, for the tuning to go on from.
_WEIGHTS |= {
    "own_setup": (0.5, 1.0, 0.2, 0.5) * 2,
    "setup": (0.3, 1.0, 0.0, 0.6) * 2,
    "urgency": (0.3, 1.0, 0.15, 0.6) * 2,
    "move_cost": (1.0, 0.6, 1.0, 1.5) * 2,
}
FITTED = np.array([_WEIGHTS[name] for name in RULE.names or ()]).T.reshape(2, -1)
# How far to move each weight in a search for better ones. Sums of work are long, so theirs move less.
STRIDES = np.array([0.25 if name in ("crowding", "tail", "demand", "next_demand") else 1.0 for name in _WEIGHTS])


@inline
def priority(shop: State, index: int, rule: int) -> float:
    return rank(shop, index, shop.rules[rule])


@inline
def finish(shop: State, rule: int) -> None:
    play(shop, shop.rules[rule])


@inline
def effort(shop: State) -> float:
    cell = shop.cell
    each_job = 8 + 4 * cell.options / cell.steps + 4 * cell.vehicles * (1 + (1 + cell.levels) * cell.has_battery)
    return cell.steps_left * cell.jobs * each_job
