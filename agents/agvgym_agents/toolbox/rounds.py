"""The pace of a search: by iterations where their number is given, so that it repeats, or else by the clock."""

from collections.abc import Iterator

from agvgym_agents.solving.budget import Budget


class Rounds:
    def __init__(self, budget: Budget, iterations: int | None, chunk: int, share: float = 1.0) -> None:
        """`chunk` iterations are made between two looks at the clock.

        Without a number of `iterations`, the run takes a `share` of the time that is left.
        """
        self.budget, self.iterations, self.chunk = budget, iterations, chunk
        self.done, self._clock = 0, budget.part(1.0 if iterations else share)

    @property
    def share_done(self) -> float:
        if self.iterations:
            return self.done / self.iterations
        return self._clock.spent / self._clock.seconds if self._clock.seconds else 1.0

    @property
    def over(self) -> bool:
        return not self.budget.left or self.share_done >= 1

    def round(self, length: float, share: float = 1.0) -> Iterator[tuple[int, float]]:
        """Chunks of iterations, each with how far along the round is, from 0 to 1.

        A round is hurried if `length` iterations would take more than `share` of the run, or than is left.
        """
        first, opening = self.done, self.share_done
        share = min(share, 1 - opening)
        while not self.over:
            progress = max((self.done - first) / length, (self.share_done - opening) / share)
            if progress >= 1:
                return
            count = min(self.chunk, self.iterations - self.done) if self.iterations else self.chunk
            self.done += count
            self.budget.iterations += count
            yield count, progress

    def record(self, objective: float) -> None:
        self.budget.record(self.budget.iterations, objective)
