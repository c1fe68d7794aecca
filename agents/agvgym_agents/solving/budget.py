"""A solver's clock and seed."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from agvgym.core.data.tolerance import improves
from agvgym.core.jit import working_time
from agvgym_agents.solving.interrupts import stop_requested
from agvgym_agents.solving.result import Curve

_ENOUGH_TO_FORESEE = 0.3  # seconds of a pass


class OutOfTimeError(Exception):
    """Raised to leave a model half built."""


class Budget:
    """Counts wall time, less any spent compiling, so that a first run searches as long as later ones."""

    def __init__(self, seconds: float = math.inf, seed: int = 0) -> None:
        self.seconds, self.seed = seconds, seed
        self.curve: Curve = []
        self.iterations = 0  # that searches have made on it
        self.is_cancelled = False
        self._origin, self._whole, self._warned = working_time(), self, False

    @property
    def spent(self) -> float:
        return working_time() - self._origin

    @property
    def left(self) -> float:
        return 0.0 if stop_requested.is_set() or self.is_cancelled else max(self.seconds - self.spent, 0.0)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For loading libraries, which is no more a solver's own time than compiling is."""
        began = working_time()
        try:
            yield
        finally:
            self._origin += working_time() - began

    def is_overrun_by(self, seconds: float) -> bool:
        """Whether a run of that length is late enough for a user to notice."""
        return seconds > 1.1 * self.seconds + 1

    def enforce(self) -> None:
        if not self.left:
            raise OutOfTimeError

    def part(self, share: float, most: float = math.inf) -> "Budget":
        """A budget for a share of the time that is left."""
        part = Budget(min(share * self.left, most), self.seed)
        part._whole = self._whole
        return part

    def twin(self, seed: int) -> "Budget":
        """The same clock, for another thread."""
        twin = Budget(self.seconds, seed)
        twin._origin, twin._whole = self._origin, self._whole
        return twin

    def record(self, iterations: int, objective: float) -> None:
        """Add a point to the convergence curve, if it is an improvement."""
        if improves(objective, self.curve[-1][2] if self.curve else math.inf):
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

    def whole_pass(self, share_done: Callable[[], float]) -> Iterator[None]:
        """Yield until a pass is done, whatever the time. If its pace will break the time limit, say so at once."""
        whole = self._whole
        began = whole.spent
        while (share := share_done()) < 1:
            if share and not whole._warned and (taken := whole.spent - began) > _ENOUGH_TO_FORESEE:
                if whole.is_overrun_by(end := began + taken / share):
                    whole._warned = True
                    logging.getLogger("agvgym").warning(
                        f"agvgym: the time limit of {whole.seconds:g} s cannot be kept: "
                        f"at this pace the first solution takes {end:,.0f} s"
                    )
            yield
