"""The pace of a search: by iterations where their number is given, so that it repeats, or else by the clock."""

from collections.abc import Iterator

from agvgym_agents.budget import Budget


class Rounds:
    def __init__(self, budget: Budget, iterations: int | None, chunk: int) -> None:
        """`chunk` iterations are made between two looks at the clock."""
        self.budget, self.iterations, self.chunk = budget, iterations, chunk
        self.done = 0

    @property
    def share_done(self) -> float:
        return self.done / self.iterations if self.iterations else self.budget.spent / self.budget.seconds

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
            yield count, progress

    def record(self, objective: float) -> None:
        self.budget.record(self.done, objective)
