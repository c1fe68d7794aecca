"""Quick rules for the queue, which the lookahead plays out."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.lookahead import play_out
from agvgym.core.kernels.records import NONE
from agvgym.queue.simulation.decisions import act
from agvgym.queue.simulation.kernel import State, extra_effort

# Each rule's weights: for energy left in the batch, for opening a recharge that must come anyway,
# against finishing after the target, and against a vehicle that suits the job less than another.
_WEIGHTS = ((0.0, 0.0, 0.0, 1.0), (-2.0, 1.0, 0.0, 3.0), (6.0, 0.0, 5.0, 6.0), (2.0, 1.0, 3.0, 2.0))
RULES = len(_WEIGHTS)


@inline
def priority(queue: State, index: int, rule: int) -> float:
    depot, row = queue.depot, queue.rows[index]
    by_room, by_due, by_overrun, by_effort = _WEIGHTS[rule]
    used = queue.energies[queue.turns[depot.placed].job, row.vehicle]
    used += queue.batches[row.batch].energy if row.batch != NONE else 0.0
    value = row.clock + by_overrun * max(row.clock - depot.target, 0.0)
    value += by_effort * extra_effort(queue, queue.turns[depot.placed], row.vehicle)
    value += by_room * max(1 - used / depot.capacity, 0.0) * depot.unit
    if row.batch == NONE:
        value += depot.charge_time * (-by_due if depot.charges_due else 1.0)
    return value


@routine
def finish(queue: State, rule: int) -> None:
    play_out(queue, rule, act, priority)


@inline
def effort(queue: State) -> float:
    depot = queue.depot
    return 8.0 * (depot.jobs - depot.placed) * (depot.batches + depot.charges_due / 2 + depot.vehicles)
