"""Fitting a few numbers to a noisy cost, by an evolution strategy that also learns how far to vary each."""

import numpy as np

_PAIRS = 7
_LEAST_SPREAD = 0.05


class Fit:
    """All candidates of a generation must be judged on the same scenarios: only their ranks count."""

    def __init__(self, start: np.ndarray, spreads: np.ndarray) -> None:
        self.mean, self.spreads, self._least = start.astype(float), spreads.astype(float), _LEAST_SPREAD * spreads

    def candidates(self, rng: np.random.Generator) -> np.ndarray:
        noise = rng.standard_normal((_PAIRS, len(self.mean)))
        return self.mean + self.spreads * np.vstack([noise, -noise])

    def learn(self, candidates: np.ndarray, costs: np.ndarray, rate: float) -> None:
        """Natural evolution strategies in their separable form (Schaul et al. 2011). Tied candidates weigh alike."""
        ranks = 1 + ((costs[:, None] > costs).sum(axis=1) + (costs[:, None] >= costs).sum(axis=1) - 1) / 2
        weights = np.maximum(np.log(len(costs) / 2 + 1) - np.log(ranks), 0)
        weights = weights / weights.sum() - 1 / len(costs)
        noise = (candidates - self.mean) / self.spreads
        self.mean = self.mean + rate * self.spreads * (weights @ noise)
        self.spreads = np.maximum(self.spreads * np.exp(0.1 * weights @ (noise**2 - 1)), self._least)
