"""The hybrid of Mousavi et al. (2017): after each flight of the swarm come crossover, mutation and elitism."""

import numpy as np

from agvgym.shop.problem.instance import Shop
from agvgym_agents.solvers.shop.papers.mousavi import ELITE, Evaluator, Paper, Population, cross, mutate
from agvgym_agents.solvers.shop.papers.mousavi_pso import Swarm, ranks
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count, Probability, Weight
from agvgym_agents.solving.result import Finding


def solve(
    shop: Shop,
    budget: Budget,
    *,
    population: Population = Paper.population,
    iterations: Count = Paper.iterations,
    crossover: Probability = Paper.crossover,
    mutation: Probability = Paper.mutation,
    self_confidence: Weight = Paper.self_confidence,
    swarm_confidence: Weight = Paper.swarm_confidence,
    most_inertia: Weight = Paper.most_inertia,
    least_inertia: Weight = Paper.least_inertia,
    threshold: Weight = Paper.threshold,
) -> Finding:
    swarm = Swarm(Evaluator(shop, budget, threshold), population)

    def evolve() -> None:
        sequences = swarm.sequences()
        cross(sequences, crossover, swarm.rng)
        mutate(sequences, mutation, swarm.rng)
        # Each particle keeps its own values, rearranged to spell its new sequence.
        swarm.positions = np.take_along_axis(np.sort(swarm.positions), ranks(sequences), axis=1)
        elite = swarm.best_costs.argsort()[:ELITE]
        swarm.positions[elite] = swarm.bests[elite]

    return swarm.fly(np.linspace(most_inertia, least_inertia, iterations), self_confidence, swarm_confidence, evolve)
