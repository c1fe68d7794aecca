"""A solver's clock and seed."""

import math
import time
from collections.abc import Iterator

from agvgym.core.compile import seconds_compiling
from agvgym_agents.result import Curve


class OutOfTimeError(Exception):
    """Raised to leave a model half built."""


class Budget:
    """Counts wall time, less any spent compiling, so that a first run searches as long as later ones."""

    def __init__(self, seconds: float = math.inf, seed: int = 0) -> None:
        self.seconds, self.seed = seconds, seed
        self.curve: Curve = []
        self._origin = self._now()

    @staticmethod
    def _now() -> float:
        return time.perf_counter() - seconds_compiling()

    @property
    def spent(self) -> float:
        return self._now() - self._origin

    @property
    def left(self) -> float:
        return max(self.seconds - self.spent, 0.0)

    def enforce(self) -> None:
        if not self.left:
            raise OutOfTimeError

    def part(self, share: float, most: float = math.inf) -> "Budget":
        """A budget for a share of the time that is left."""
        return Budget(min(share * self.left, most), self.seed)

    def record(self, iterations: int, objective: float) -> None:
        """Add a point to the convergence curve, if it is an improvement."""
        if objective < (self.curve[-1][2] - 1e-9 if self.curve else math.inf):
            self.curve.append((self.spent, iterations, float(objective)))

    def slices(self, iterations: int | None) -> Iterator[tuple[int, int]]:
        """Cut a run into (first, end) ranges of iterations that take milliseconds, until either limit."""
        done, size = 0, 1
        while self.left and (iterations is None or done < iterations):
            end, before = min(done + size, iterations or done + size), self.spent
            yield done, end
            done = end
            if self.spent - before < 0.002:
                size *= 2
