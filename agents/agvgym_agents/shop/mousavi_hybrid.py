"""The hybrid of Mousavi et al. (2017): after each flight of the swarm come crossover, mutation and elitism."""

import numpy as np

from agvgym.shop.instance import Shop
from agvgym_agents.budget import Budget
from agvgym_agents.options import Count, Probability, Weight
from agvgym_agents.result import Finding
from agvgym_agents.shop.mousavi import ELITE, Judge, Population, cross, mutate
from agvgym_agents.shop.mousavi_pso import Swarm, ranks


def solve(
    shop: Shop,
    budget: Budget,
    *,
    population: Population = 100,
    iterations: Count = 100,
    crossover: Probability = 0.2,
    mutation: Probability = 0.08,
    self_confidence: Weight = 0.01,
    swarm_confidence: Weight = 0.9,
    most_inertia: Weight = 0.5,
    least_inertia: Weight = 0.01,
    threshold: Weight = 1.0,
) -> Finding:
    swarm = Swarm(Judge(shop, budget, threshold), population)

    def evolve() -> None:
        sequences = swarm.sequences()
        cross(sequences, crossover, swarm.rng)
        mutate(sequences, mutation, swarm.rng)
        # Each particle keeps its own values, rearranged to spell its new sequence.
        swarm.positions = np.take_along_axis(np.sort(swarm.positions), ranks(sequences), axis=1)
        elite = swarm.best_costs.argsort()[:ELITE]
        swarm.positions[elite] = swarm.bests[elite]

    return swarm.fly(np.linspace(most_inertia, least_inertia, iterations), self_confidence, swarm_confidence, evolve)
