"""Fit the default options of the plant's `rule` on many sites, and print them. It takes about ten minutes.

The sites are generated ones of all loads, loops with stations in the lane, and the training days of the two real sites.
Losing to `nearest` or `fifo` on a site counts three times.
"""

from copy import deepcopy
from typing import Any

import crossstacks
import numpy as np
import sample_sites
import wepa

from agvgym.plant.generator.scenarios import PlantScenarios
from agvgym.plant.problem.weights import Weights
from agvgym.plant.simulation.pack import pack
from agvgym_agents import solve
from agvgym_agents.solvers.plant import rule
from agvgym_agents.toolbox.fitting import Fit

FIRST_SEED, GENERATIONS = 10_000, 36
SIGNS = {"age": -1, "lateness": -1, "backlog": 0, "loaded": 0}  # the others are positive


def weights_of(values: np.ndarray) -> Weights:
    """An older order never ranks behind its like."""
    signs = np.array([SIGNS.get(name, 1) for name in Weights._fields])
    return Weights(*np.where(signs, signs * np.maximum(signs * values, 0.005), values).tolist())


def costs(plant: Any, candidates: np.ndarray) -> np.ndarray:
    usual, packed = min(solve(plant, name).objective for name in ("nearest", "fifo")), pack(plant, keeps_history=False)
    gaps = np.log([rule.objective(deepcopy(packed), weights_of(each)) / usual for each in candidates])
    return gaps + 2 * gaps.clip(0)


if __name__ == "__main__":
    rng, start = np.random.default_rng(0), np.array(Weights())
    fit, warehouse = Fit(start, np.maximum(0.4 * abs(start), 0.05)), wepa.load(*wepa.TRAINING_WEEKS)
    cross_docks = [crossstacks.load(crossstacks.logs()[:5], vehicles=vehicles) for vehicles in (9, 12)]
    for generation in range(GENERATIONS):
        seeds = range(FIRST_SEED + 6 * generation, FIRST_SEED + 6 * (generation + 1))
        plants = [sample_sites.generated(seed, hours=16, utilisation="0.15..0.5") for seed in seeds]
        plants += [sample_sites.busy_loop(seed) for seed in seeds[:2]] + [PlantScenarios(hours=8).on(warehouse)(rng)]
        plants.append(PlantScenarios(hours=12).on(cross_docks[generation % 2])(rng))
        candidates = fit.candidates(rng)
        found = np.mean([costs(sample_sites.half_charged(plant), candidates) for plant in plants], axis=0)
        fit.learn(candidates, found, 1 - generation / GENERATIONS)
        print(
            generation,
            found.mean().round(3),
            {k: round(v, 3) for k, v in weights_of(fit.mean)._asdict().items()},
            flush=True,
        )
