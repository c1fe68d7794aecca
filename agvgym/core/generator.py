"""The base of the instance generators."""

from random import Random
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from agvgym.core.instance import Instance, Record


def _widen(value: Any) -> Any:
    """Accept a single value, or the text `low..high`, in place of a pair."""
    ends = value.split("..") if isinstance(value, str) else value
    ends = ends if isinstance(ends, list | tuple) else [ends]
    return [*ends, *ends] if len(ends) == 1 else ends


def _ordered(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"the range {ends[0]}..{ends[1]} is empty")
    return ends


_Count = Annotated[int, Field(ge=1, le=10_000)]
_Ratio = Annotated[float, Field(gt=0, le=1000)]
Counts = Annotated[tuple[_Count, _Count], BeforeValidator(_widen), AfterValidator(_ordered)]
Ratios = Annotated[tuple[_Ratio, _Ratio], BeforeValidator(_widen), AfterValidator(_ordered)]
Share = Annotated[float, Field(ge=0, le=1)]


class Generator(Record):
    """Draws instances. A range is a pair with both ends included, or a single value."""

    def __call__(self, rng: np.random.Generator) -> Instance:
        # Python's generator draws single numbers ten times as fast as NumPy's.
        return self.draw(Random(rng.random()))

    def draw(self, random: Random) -> Instance:
        raise NotImplementedError

    @property
    def max_rows(self) -> int:
        """The most candidate rows that any of its instances can need."""
        raise NotImplementedError
