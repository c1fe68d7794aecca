"""The queue's strongest metaheuristic: pack the jobs into few charges, then even out the vehicles."""

from itertools import cycle

import numpy as np

import agvgym
from agvgym.core.data.tolerance import allowance, improves
from agvgym.core.kernels.chance import seeded
from agvgym.queue.problem.instance import Queue
from agvgym.queue.rules import BALANCED
from agvgym.queue.simulation.pack import pack, unpack
from agvgym_agents.solvers.queue import annealing, bounds, rules
from agvgym_agents.solvers.queue.annealing import Annealer
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.proving import cheapest
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox.rounds import Rounds
from agvgym_agents.toolbox.threads import threaded


@threaded
def solve(queue: Queue, budget: Budget, *, iterations: Count | None = None) -> Finding:
    """Never worse than `rule`. It stops early at its lower bound, which it then proves."""
    return search(queue, budget, iterations, bounds.fewest_batches(queue))


def search(queue: Queue, budget: Budget, iterations: int | None, fewest_batches: int) -> Finding:
    ruled = rules.solve("lpt", queue, budget).solution
    assert ruled is not None
    budget.record(0, agvgym.check(queue, ruled))
    run = _Run(queue, Rounds(budget, iterations, chunk=20_000), bounds.makespan_bound(queue, fewest_batches))
    length = 300.0 * len(queue.jobs)
    for heat, price in cycle([(0.1, 4), (0.03, 10), (0.3, 2), (0.1, 30), (0.05, 1)]):
        if run.over:
            break
        while queue.charge_time and run.batches > max(fewest_batches, queue.vehicles) and run.squeeze(3 * length):
            pass
        run.balance(length, heat, price)
        length *= 1.3
    run.restore_best()
    return Finding(cheapest(queue, [unpack(queue, run.state), ruled])[1], run.bound, budget.curve)


class _Run:
    def __init__(self, queue: Queue, rounds: Rounds, bound: float) -> None:
        self.rounds, self.bound, self.rng = rounds, bound, seeded(rounds.budget.seed)
        self.state = state = pack(queue)
        rules.dispatch(state, BALANCED, rounds.budget, self.rng)
        self.time_unit, self.energy_unit = state.depot["unit"], state.turns["energy"].mean() or 1.0
        self.annealer = Annealer.on(state, bounds.granularity(queue) or 1e-3 * self.time_unit)
        annealing.recount(self.annealer)
        rounds.record(self.annealer.status["best"])

    @property
    def over(self) -> bool:
        return self.rounds.over or not improves(self.bound, self.annealer.status["best"])

    @property
    def batches(self) -> int:
        return int(np.count_nonzero(self.state.batches["jobs"]))

    def _restore(self, batch_of: np.ndarray, batches: np.ndarray) -> None:
        self.state.batch_of[:], self.state.batches[:] = batch_of, batches
        annealing.recount(self.annealer)

    def restore_best(self) -> None:
        self._restore(self.annealer.best_batch_of, self.annealer.best_batches)

    def squeeze(self, length: float) -> bool:
        """Try to do with one batch fewer: deal out the lightest one's jobs, and repack. On failure, undo it."""
        state, capacity = self.state, self.state.depot["capacity"]
        before = state.batch_of.copy(), state.batches.copy()
        energies = np.where(state.batches["jobs"] > 0, state.batches["energy"], np.inf)
        lightest = energies.argmin()
        energies[lightest] = np.inf
        for job in np.flatnonzero(state.batch_of == lightest):
            needs = state.energies[job, state.batches["vehicle"]]
            filled = np.where(needs <= allowance(capacity, capacity), energies + needs, np.inf)
            if np.isfinite(filled.min()):
                state.batch_of[job], energies[filled.argmin()] = filled.argmin(), filled.min()
        annealing.recount(self.annealer)
        if not state.batches[lightest]["jobs"] and self._repack(length):
            return True
        self._restore(*before)
        return False

    def _repack(self, length: float) -> bool:
        for count, progress in self.rounds.round(length, 0.2):
            annealing.anneal(self.annealer, count, 0.012 * self.energy_unit * 0.25**progress, 1.0, False, self.rng)
            self.rounds.record(self.annealer.status["best"])
            if not self.annealer.status["overfull"]:
                return True
        return False

    def balance(self, length: float, heat: float, price: float) -> None:
        """Anneal from `heat`, in mean durations. A mean energy of overflow costs `price` of those, and rising."""
        before = self.state.batch_of.copy(), self.state.batches.copy()
        for count, progress in self.rounds.round(length, 0.3):
            overflow_price = price * 3**progress * self.time_unit / self.energy_unit
            annealing.anneal(
                self.annealer, count, heat * 0.1**progress * self.time_unit, overflow_price, True, self.rng
            )
            annealing.recount(self.annealer)  # sums drift with rounding
            self.rounds.record(self.annealer.status["best"])
            if self.over:
                return
        if self.annealer.status["overfull"]:
            self._restore(*before)
