"""The genetic algorithm of Mousavi et al. (2017), with their parameters as defaults."""

import numpy as np

from agvgym.shop.problem.instance import Shop
from agvgym_agents.solvers.shop.papers.mousavi import ELITE, Evaluator, Paper, Population, cross, mutate, tournament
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
    threshold: Weight = Paper.threshold,
) -> Finding:
    evaluator, rng = Evaluator(shop, budget, threshold), np.random.default_rng(budget.seed)
    sequences = rng.permuted(np.tile(evaluator.codes, (population, 1)), axis=1)
    costs = evaluator(sequences, 0)
    for generation in range(1, iterations + 1):
        if not budget.left:
            break
        children = sequences[tournament(costs, population - ELITE, rng)]
        cross(children, crossover, rng)
        mutate(children, mutation, rng)
        sequences = np.vstack([sequences[costs.argsort()[:ELITE]], children])
        costs = evaluator(sequences, generation)
    return evaluator.finding()
