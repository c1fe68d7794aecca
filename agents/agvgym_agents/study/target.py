"""A service target, and whether replications meet it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats

from agvgym.errors import InputError
from agvgym.plant.problem.instance import Plant
from agvgym_agents.study.summary import Summary

Verdict = Literal["yes", "too close to call", "no"]
CONFIDENCE = 0.95
_SETTLED = 2.0  # standard errors


@dataclass(frozen=True)
class Target:
    p95: float | None = None  # seconds
    on_time: float | None = None  # the share of orders that are done by their due times

    def __bool__(self) -> bool:
        return bool(self.p95 or self.on_time)

    def __str__(self) -> str:
        parts = [f"95% of orders served in {self.p95:,g} s"] if self.p95 else []
        return " and ".join(parts + ([f"{100 * self.on_time:g}% of orders on time"] if self.on_time else []))

    def require_due_times(self, plant: Plant) -> None:
        if self.on_time and all(order.due is None for order in plant.orders):
            raise InputError("a share of orders on time needs due times, and no order has one")

    def misses(self, runs: Sequence[Summary]) -> np.ndarray:
        """Parts of the target × runs: by how much each is missed. Times vary by factors, so theirs are logarithms."""
        times = [[math.log(max(run.metrics["p95"], 1e-9) / self.p95) for run in runs]] if self.p95 else []
        return np.array(times + ([[self.on_time - run.metrics["on_time"] for run in runs]] if self.on_time else []))

    def failures(self, runs: Sequence[Summary]) -> int:
        return int((self.misses(runs) > 0).any(axis=0).sum())

    def doubt(self, runs: Sequence[Summary]) -> float:
        """The chance that one more replication misses it: by Student's t, or as often as these did if that is more."""
        misses, count = self.misses(runs), len(runs)
        spreads = misses.std(axis=1, ddof=1) * math.sqrt(1 + 1 / count) if count > 1 else np.zeros(len(misses))
        chances = stats.t.cdf(misses.mean(axis=1) / spreads.clip(1e-12), max(count - 1, 1))
        return float(np.where(spreads > 0, chances, 0).max(initial=self.failures(runs) / count))

    def is_settled(self, runs: Sequence[Summary]) -> bool:
        """Whether more replications would hardly change a yes to a no, or a no to a yes."""
        score, limit = stats.norm.ppf([self.doubt(runs), 1 - CONFIDENCE])
        return bool(abs(score - limit) > _SETTLED * math.sqrt((1 + limit**2 / 2) / len(runs)))

    def verdict(self, runs: Sequence[Summary]) -> Verdict:
        if self.doubt(runs) <= 1 - CONFIDENCE:
            return "yes"
        return "no" if self.failures(runs) == len(runs) or self.doubt(runs) >= CONFIDENCE else "too close to call"
