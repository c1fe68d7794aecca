"""Fit the rules that the shop's lookahead starts from, on generated shops. It takes about five minutes.

It prints the weights for agvgym/shop/priorities.py. The method is an evolution strategy on all the rules of a
group together, so that each comes to be good where the others are not.
"""

import sys

import numpy as np

from agvgym.core.jit import kernel, take
from agvgym.core.kernels.records import Records
from agvgym.core.kernels.tuples import stacked
from agvgym.shop.generator.instances import CellGenerator, FleetGenerator
from agvgym.shop.lookahead.playout import play
from agvgym.shop.lookahead.priorities import STRIDES
from agvgym.shop.simulation.decisions import begin
from agvgym.shop.simulation.state import RULE, RULES, State

SHOPS = {"jobs": "4..14", "machines": "3..10", "operations": "1..10", "choices": "1..5", "due_dates": 0.1}
CARRIED = SHOPS | {"travel_ratio": "0.15..2.2", "unload": 0.45, "transport": 1}
GROUPS = {
    "with vehicles": [(CellGenerator(**CARRIED, vehicles="1..4", battery=0.35), 240), (FleetGenerator(), 80)],
    "without": [
        (CellGenerator(**SHOPS | {"jobs": "6..18", "machines": "4..14", "operations": "3..14"}, transport=0), 200)
    ],
}
NAMES = list(RULE.names)
GUESS = {"own_time": 1, "onward_time": 0.5, "crowding": 0.1, "queueing": 0.5, "tail": -0.1}
GUESS |= {"empty": 0.3, "approach": 0.3, "need": 1, "hiring": 1}
FIRST = [GUESS.get(name, 0.0) for name in NAMES]
OF_TRANSPORT = "own_haul", *NAMES[NAMES.index("empty") :]
ROUNDS, PAIRS, WEIGHT_OF_BEST = 250, 12, 0.75


@kernel
def play_all(batch: State, rules: Records, costs: np.ndarray) -> None:
    for index in range(costs.shape[1]):
        shop = take(batch, index)
        for number in range(len(rules)):
            begin(shop)
            play(shop, rules[number])
            costs[number, index] = shop.episode.cost


def log_costs(batches: list[State], weights: np.ndarray) -> np.ndarray:
    """Of each rule on each shop."""
    parts = [np.empty((len(weights), len(batch.episode))) for batch in batches]
    for batch, costs in zip(batches, parts):
        play_all(batch, weights.ravel().view(RULE), costs)
    return np.log(np.hstack(parts))


def loss(costs: np.ndarray) -> float:
    return 100 * float(WEIGHT_OF_BEST * costs.min(axis=0).mean() + (1 - WEIGHT_OF_BEST) * costs.mean())


def fit(group: str, rng: np.random.Generator) -> np.ndarray:
    batches = [stacked(generator.blank(), size) for generator, size in GROUPS[group]]
    weights = np.array(FIRST) + 0.2 * STRIDES * rng.standard_normal((RULES, len(FIRST)))
    for done in range(ROUNDS):
        for (generator, size), batch in zip(GROUPS[group], batches):
            generator.fill(batch, np.arange(size), rng.integers(2**53, size=size, dtype=np.uint64))
        costs = log_costs(batches, weights)
        if done % 25 == 0:
            print(
                group, done, round(loss(costs) - loss(log_costs(batches, np.array([FIRST], float))), 2), file=sys.stderr
            )
        for number in range(RULES):
            nudges = 0.15 * STRIDES * rng.standard_normal((PAIRS, len(FIRST)))
            tried = log_costs(batches, np.vstack([weights[number] + nudges, weights[number] - nudges]))
            others = np.delete(costs, number, axis=0)
            up, down = np.array([loss(np.vstack([others, each])) for each in tried]).reshape(2, PAIRS)
            weights[number] += (1 - done / ROUNDS) * 1.5 * (down - up) @ nudges / (PAIRS * np.std(down - up) + 1e-9)
    return weights if group == "with vehicles" else np.where(np.isin(NAMES, OF_TRANSPORT), 0, weights)


if __name__ == "__main__":
    rules = np.vstack([fit(group, np.random.default_rng(0)) for group in GROUPS]).round(2) + 0
    for name, weights in zip(NAMES, rules.T.tolist()):
        print(f'    "{name}": {tuple(weights)},')
