"""The particle swarm of Mousavi et al. (2017), with their parameters as defaults."""

from collections.abc import Callable

import numpy as np

from agvgym.shop.problem.instance import Shop
from agvgym_agents.solvers.shop.papers.mousavi import Evaluator, Paper, Population
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count, Weight
from agvgym_agents.solving.result import Finding


def solve(
    shop: Shop,
    budget: Budget,
    *,
    population: Population = Paper.population,
    iterations: Count = Paper.iterations,
    self_confidence: Weight = Paper.self_confidence,
    swarm_confidence: Weight = Paper.swarm_confidence,
    most_inertia: Weight = Paper.most_inertia,
    least_inertia: Weight = Paper.least_inertia,
    threshold: Weight = Paper.threshold,
) -> Finding:
    swarm = Swarm(Evaluator(shop, budget, threshold), population)
    return swarm.fly(np.linspace(most_inertia, least_inertia, iterations), self_confidence, swarm_confidence)


class Swarm:
    def __init__(self, evaluator: Evaluator, population: int) -> None:
        self.evaluator, self.rng = evaluator, np.random.default_rng(evaluator.budget.seed)
        self.positions, self.velocities = self.rng.uniform(0, 10, (2, population, len(evaluator.codes)))
        self.bests, self.best_costs = self.positions.copy(), evaluator(self.sequences(), 0)

    def sequences(self) -> np.ndarray:
        """The smallest position value rule: a dimension's rank picks its job."""
        return self.evaluator.codes[ranks(self.positions)]

    def fly(
        self, inertias: np.ndarray, cognitive: float, social: float, evolve: Callable[[], None] | None = None
    ) -> Finding:
        for iteration, inertia in enumerate(inertias, start=1):
            if not self.evaluator.budget.left:
                break
            pulls = self.rng.random((2, *self.positions.shape))
            self.velocities *= inertia
            self.velocities += cognitive * pulls[0] * (self.bests - self.positions)
            self.velocities += social * pulls[1] * (self.bests[self.best_costs.argmin()] - self.positions)
            self.positions += self.velocities
            if evolve:
                evolve()
            costs = self.evaluator(self.sequences(), iteration)
            better = costs < self.best_costs
            self.bests[better], self.best_costs[better] = self.positions[better], costs[better]
        return self.evaluator.finding()


def ranks(values: np.ndarray) -> np.ndarray:
    return values.argsort(axis=1, kind="stable").argsort(axis=1)
