"""A service target, and whether replications meet it. It is judged day by day."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from agvgym.errors import InputError
from agvgym.plant.problem.instance import Plant
from agvgym_agents.study.summary import Summary

Verdict = Literal["yes", "too close to call", "no"]
CONFIDENCE = 0.95
_SETTLED = 2.0  # standard errors


@dataclass(frozen=True)
class Judgement:
    days: int  # in all replications
    missed: int
    doubt: float  # the chance that one more day misses the target
    is_balanced: bool  # whether the chargers can give what the vehicles draw

    @property
    def verdict(self) -> Verdict:
        if not self.is_balanced or self.doubt >= 0.5:
            return "no"
        return "yes" if self.doubt <= 1 - CONFIDENCE else "too close to call"

    @property
    def is_settled(self) -> bool:
        """Whether more replications would hardly change a yes to a no, or a no to a yes."""
        score, limit = stats.norm.ppf([self.doubt, 1 - CONFIDENCE])
        return not self.is_balanced or bool(abs(score - limit) > _SETTLED * math.sqrt((1 + limit**2 / 2) / self.days))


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

    def judge(self, runs: Sequence[Summary]) -> Judgement:
        """Each day of the log has its own chance to miss: by Student's t, or as often as it did if that is more.

        Those chances are weighted by the days' orders, so that a few orders after midnight do not count as a day.
        """
        days = pd.concat([pd.DataFrame(run.days) for run in runs], ignore_index=True)
        # By how much each part is missed. Times vary by factors, so theirs are logarithms.
        misses = pd.DataFrame({"p95": np.log(days["p95"].clip(1e-9) / self.p95)} if self.p95 else {}, days.index)
        if self.on_time:
            misses["on_time"] = self.on_time - 1 + days["late_orders"] / days["orders"]
        groups, missed = misses.groupby(days["day"]), (misses > 0).any(axis=1)
        counts = groups.size().to_numpy()[:, None]
        spreads = groups.std().fillna(0).to_numpy() * np.sqrt(1 + 1 / counts)
        chances = stats.t.cdf(groups.mean().to_numpy() / spreads.clip(1e-12), (counts - 1).clip(1)) * (spreads > 0)
        doubts = np.maximum(chances.max(axis=1, initial=0), missed.groupby(days["day"]).mean())
        doubt = np.average(doubts, weights=days["orders"].groupby(days["day"]).mean())
        return Judgement(len(days), int(missed.sum()), float(doubt), is_balanced(runs))


def is_balanced(runs: Sequence[Summary]) -> bool:
    return bool(np.mean([run.metrics.get("charger_load", 0) for run in runs]) < 1)
