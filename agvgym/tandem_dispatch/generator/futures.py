"""A new future for a shift: other loads, in the proportions of the flow."""

from typing import Any

import numpy as np

from agvgym.tandem_dispatch.generator.scenarios import Arrivals, draw_loads
from agvgym.tandem_dispatch.problem.instance import TandemDispatch
from agvgym.tandem_dispatch.simulation.kernel import State
from agvgym.tandem_dispatch.simulation.pack import pack


def redraw(shift: TandemDispatch, old: State, generator: Any, rng: np.random.Generator) -> tuple[TandemDispatch, State]:
    """At the pace of the settings that drew the shift, or else at the one seen so far. It alters `old`."""
    clock, flow = old.clock, shift.tandem.flow_matrix()
    seen, now = int(clock["arrived"]), float(clock["now"])
    gap = generator.period / flow.sum() if isinstance(generator, Arrivals) else (now or shift.leg_time) / seen
    count = len(shift.loads) - seen  # a shift's number of loads is known, and the observation shows it
    if not (flow.any()):
        for _, origin, destination in shift.loads[:seen]:
            flow[origin, destination] += 1
    shift = shift.model_copy(update={"loads": shift.loads[:seen] + draw_loads(flow, gap, count, now + 1e-4, rng)})
    new = pack(shift)
    new.loads[:seen], new.visits[: clock["visits"]] = old.loads[:seen], old.visits[: clock["visits"]]
    return shift, old._replace(loads=new.loads, visits=new.visits)
