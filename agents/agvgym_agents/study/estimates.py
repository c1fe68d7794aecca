"""Figures with intervals."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from agvgym_agents.bench.table import half_width


@dataclass(frozen=True)
class Estimate:
    mean: float
    interval: float  # half its width, at 95%. It is NaN for a single value

    @staticmethod
    def of(values: Iterable[float]) -> "Estimate":
        sample = np.array(list(values), float)
        return Estimate(float(sample.mean()), half_width(sample))

    @staticmethod
    def of_difference(values: Iterable[float], others: Iterable[float]) -> "Estimate":
        """In pairs that met the same draws."""
        return Estimate.of(value - other for value, other in zip(values, others))

    @property
    def is_clear(self) -> bool:
        """Whether it differs from 0 by more than chance."""
        return abs(self.mean) > self.interval

    def __format__(self, style: str) -> str:
        style = style or ",.0f"
        return format(self.mean, style) + (
            "" if math.isnan(self.interval) else f" ± {self.interval:{style.lstrip('+')}}"
        )


def means(tables: Sequence[Mapping[str, float]]) -> dict[str, float]:
    return {key: fmean(table[key] for table in tables) for key in tables[0]}
