"""The base of the instance generators."""

from functools import cached_property
from random import Random
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from agvgym.core.data.instance import Instance, Record
from agvgym.core.data.lazy import Later
from agvgym.core.kernels.records import record
from agvgym.core.kernels.tuples import Simulation, member
from agvgym.errors import InputError

_MOST_NUMBERS = 10**7  # in one instance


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


class Draft(NamedTuple):
    """What a generator may offer by a method `_draft(rng)`, where to build an instance takes longer than to play it."""

    problem: str
    instance: Later
    packed: Simulation | None  # None where it takes the instance after all


class CompiledGenerator(Generator):
    """Draws straight into the arrays of a batch, so that a reset costs less than a step in Python.

    The instance itself is built only for those who ask to see it.
    """

    @property
    def fills(self) -> bool:
        """With some settings it may have to hand a batch its instances, as any generator does."""
        return True

    def blank(self) -> Simulation:
        """Arrays with room for any of its instances."""
        raise NotImplementedError

    def fill(self, batch: Simulation, which: np.ndarray, seeds: np.ndarray) -> None:
        """Draw an instance from each seed, into those members of a batch. The seeds are used up."""
        raise NotImplementedError

    def read(self, simulation: Simulation) -> Instance:
        raise NotImplementedError

    def packed(self, seed: int) -> Simulation:
        blank = self.blank()
        batch = blank._make([np.asarray(part)[None] for part in blank])
        self.fill(batch, np.arange(1), np.array([seed], np.uint64))
        return member(batch, 0)

    def instance(self, seed: int) -> Instance:
        return self.read(self.packed(seed))

    def __call__(self, rng: np.random.Generator) -> Instance:
        return self.instance(seed_from(rng))

    def draw(self, random: Random) -> Any:
        return self.instance(seed_from(random))

    @cached_property
    def _settings(self) -> Any:
        """Its fields as a record, for compiled code."""
        fields = self._fields()
        layout = record(**{name: (float, np.shape(value)) for name, value in sorted(fields.items())})
        return np.array([tuple(value for _, value in sorted(fields.items()))], layout)[0]

    def _fields(self) -> dict[str, Any]:
        return self.model_dump()

    @staticmethod
    def refuse_above(numbers: int) -> None:
        if numbers > _MOST_NUMBERS:
            raise InputError(f"these settings allow {numbers:,} numbers in an instance; the limit is {_MOST_NUMBERS:,}")


def seed_from(rng: np.random.Generator | Random) -> int:
    return int(rng.random() * 2**53)
