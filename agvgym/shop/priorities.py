"""Quick rules for the shop, which the lookahead plays out."""

import numpy as np

from agvgym.core.compile import inline, routine
from agvgym.core.lookahead import play_out
from agvgym.shop.decisions import act
from agvgym.shop.rows import CHARGE, HOLD
from agvgym.shop.state import State

# Each rule's weights, fitted on generated shops so that the best of the three is as good as can be. In order:
# the wait at the machine, empty travel, extra time and extra haul by this machine, the job's remaining time
# and haul, the operation's time, the battery left, and the gain asked of a vehicle that is not at work yet.
_WEIGHTS = np.array(
    [
        [0.52, 0.25, 0.68, 1.28, 0.28, -0.21, 0.0, -0.08, 2.45],
        [0.64, 0.19, 1.54, -0.22, 0.09, 0.15, 0.24, -0.13, 1.9],
        [1.0, 0.51, 1.88, -0.04, 0.64, 0.09, 0.45, 0.38, 1.15],
    ]
)
RULES = len(_WEIGHTS)


@inline
def priority(shop: State, index: int, rule: int) -> float:
    row = shop.rows[index]
    job, option = shop.jobs[row.job], shop.options[row.option]
    queue, empty, extra_time, extra_haul, tail, haul, time, level, reluctance = _WEIGHTS[rule]
    value = row.pickup + queue * (row.start - row.pickup - row.loaded) + empty * row.empty
    value += extra_time * (row.loaded + option.time + option.tail - job.tail) + extra_haul * (
        row.loaded + option.haul - job.haul
    )
    value += time * option.time - tail * job.tail - haul * job.haul
    if shop.cell.chosen >= 0:
        value -= level * row.level * shop.cell.charge_ratio
        value += reluctance * shop.cell.vehicle_price * (shop.vehicles[row.vehicle].trips == 0)
        value += 1e-6 * (row.kind == CHARGE) + 0.5 * shop.cell.unit * (row.kind == HOLD)
    return value


@routine
def finish(shop: State, rule: int) -> None:
    play_out(shop, rule, act, priority)


@inline
def effort(shop: State) -> float:
    cell = shop.cell
    return cell.steps_left * cell.jobs * cell.options / cell.steps * (10.0 + 4 * cell.vehicles)
