"""The usual rules for a multi-load vehicle's next stop."""

from typing import Any

import numpy as np

from agvgym.core.jit import inline, kernel, mirror, routine
from agvgym.core.kernels.records import Record
from agvgym.core.kernels.rules import first_ranked, play_out_each, rank_each, set_key
from agvgym.environments.rules import Rules
from agvgym.tandem_dispatch.simulation.kernel import State, act, oldest_arrival, pickups, signed_legs

NAMES = "oldest", "nearest", "deliver-first", "fill-first"
OLDEST, NEAREST, DELIVER_FIRST, FILL_FIRST = range(len(NAMES))
_HORIZON = 6.0  # for which loads arrive in a playout, in the mean time of a leg and a stop
_UNIT = 4.0  # of a playout's cost, likewise


@routine
def choose(shift: State, rule: int, keys: np.ndarray) -> int:
    """Ties go to the nearer stop, and then to the one that keeps the vehicle's heading."""
    loop = shift.loops[shift.clock.loop]
    for action in range(shift.episode.rows):
        stop, legs = shift.stops[shift.rows[action]], signed_legs(loop, loop.place, shift.rows[action])
        shunned = (rule == DELIVER_FIRST and not stop.bound) or (rule == FILL_FIRST and not pickups(loop, stop))
        first = oldest_arrival(shift, loop, stop) if rule == OLDEST else 1.0 * shunned
        set_key(keys, action, first, 1.0 * abs(legs), -1.0 * legs * loop.heading, 0.0)
    return first_ranked(keys, shift.episode.rows)


@inline
def rank(shift: State, spare: State, rule: Record, keys: np.ndarray) -> None:
    choose(shift, rule.number, keys)


@inline
def play_out(shift: State, spare: State, action: int, rule: Record, keys: np.ndarray) -> float:
    """Loads arrive for a little longer, and then the rule delivers all that there are."""
    mirror(shift, spare)
    clock, unit, closing = spare.clock, shift.loops[0].unit, shift.clock.arrived
    while closing < clock.loads and shift.loads[closing].arrival <= clock.now + _HORIZON * unit:
        closing += 1
    clock.loads = closing
    act(spare, action)
    while spare.episode.rows:
        act(spare, choose(spare, rule.number, keys))
    return clock.time_in_system / (_UNIT * unit)


@kernel
def _rank_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, allowed: Any, ranked: Any) -> None:
    rank_each(batch, spares, which, rules, keys, allowed, ranked, rank)


@kernel
def _play_out_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, actions: Any, costs: Any) -> None:
    play_out_each(batch, spares, which, rules, keys, actions, costs, play_out)


RULES = Rules(NAMES, "nearest", _rank_each, _play_out_each, ("clock", "loops", "stops", "loads", "visits", "rows"))
