"""Trying a row on a spare copy of a running cell."""

from agvgym.core.jit import inline, mirror
from agvgym.live_cell.simulation.decisions import act
from agvgym.live_cell.simulation.estimates import unit
from agvgym.live_cell.simulation.state import State
from agvgym_agents.solvers.live_cell.rules import preferred

CHANGING = "episode", "clock", "jobs", "present", "resources", "rows", "log", "charges"


def spare_for(live: State) -> State:
    return live._replace(**{name: getattr(live, name).copy() for name in CHANGING})


@inline
def try_row(live: State, spare: State, action: int, rule: int, view: float) -> float:
    """The cost after a row, if jobs come for `view` more typical steps, and a rule then runs the cell empty."""
    mirror(live, spare)
    until, closing = live.clock.now + view * unit(live), live.clock.arrived
    while closing < live.cell.jobs and live.routes[live.arrivals[closing]].release <= until:
        closing += 1
    spare.clock.closing = closing
    act(spare, action)
    while spare.episode.rows:
        act(spare, preferred(spare, rule))
    return spare.episode.cost
