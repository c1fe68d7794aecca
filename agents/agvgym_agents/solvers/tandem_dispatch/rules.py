"""The usual rules for a multi-load vehicle's next stop."""

from agvgym.core.jit import kernel
from agvgym.core.kernels.records import NEVER
from agvgym.tandem_dispatch.problem.instance import TandemDispatch
from agvgym.tandem_dispatch.simulation.kernel import State, act, begin, oldest_arrival, pickups, signed_legs
from agvgym.tandem_dispatch.simulation.pack import pack, unpack
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding

_RULES = ["oldest", "nearest", "deliver-first", "fill-first"]
OLDEST, NEAREST, DELIVER_FIRST, FILL_FIRST = range(len(_RULES))


def solve(rule: str, shift: TandemDispatch, budget: Budget) -> Finding:
    state = pack(shift)
    _dispatch(state, _RULES.index(rule))
    return Finding(unpack(shift, state))


@kernel
def _dispatch(shift: State, rule: int) -> None:
    """Ties go to the nearer stop, and then to the one that keeps the vehicle's heading."""
    begin(shift)
    while shift.episode.rows:
        loop, best, best_key = shift.loops[shift.clock.loop], 0, (NEVER, 0, 0)
        for action in range(shift.episode.rows):
            stop, legs = shift.stops[shift.rows[action]], signed_legs(loop, loop.place, shift.rows[action])
            shunned = (rule == DELIVER_FIRST and not stop.bound) or (rule == FILL_FIRST and not pickups(loop, stop))
            key = (
                oldest_arrival(shift, loop, stop) if rule == OLDEST else 1.0 * shunned,
                abs(legs),
                -legs * loop.heading,
            )
            if key < best_key:
                best, best_key = action, key
        act(shift, best)
