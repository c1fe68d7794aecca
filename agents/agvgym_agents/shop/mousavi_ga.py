"""The genetic algorithm of Mousavi et al. (2017), with their parameters as defaults."""

import numpy as np

from agvgym.shop.instance import Shop
from agvgym_agents.budget import Budget
from agvgym_agents.options import Count, Probability, Weight
from agvgym_agents.result import Finding
from agvgym_agents.shop.mousavi import ELITE, Judge, Population, cross, mutate, tournament


def solve(
    shop: Shop,
    budget: Budget,
    *,
    population: Population = 100,
    iterations: Count = 100,
    crossover: Probability = 0.2,
    mutation: Probability = 0.08,
    threshold: Weight = 1.0,
) -> Finding:
    judge, rng = Judge(shop, budget, threshold), np.random.default_rng(budget.seed)
    sequences = rng.permuted(np.tile(judge.codes, (population, 1)), axis=1)
    costs = judge(sequences, 0)
    for generation in range(1, iterations + 1):
        if not budget.left:
            break
        children = sequences[tournament(costs, population - ELITE, rng)]
        cross(children, crossover, rng)
        mutate(children, mutation, rng)
        sequences = np.vstack([sequences[costs.argsort()[:ELITE]], children])
        costs = judge(sequences, generation)
    return judge.finding()
