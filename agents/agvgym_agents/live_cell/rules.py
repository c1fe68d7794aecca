"""Dispatching rules for a running cell.

They differ in which job goes first. All send a job to the machine where it would finish soonest, fetch it
early only if the vehicle would not have to wait, and charge when they must, or when idle below half full.
"""

from agvgym.core.compile import NEVER, Record, inline, kernel, routine
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.live_cell.simulation.decisions import act, begin
from agvgym.live_cell.simulation.estimates import best_finish, count_backlogs, finish_by, ready_in
from agvgym.live_cell.simulation.pack import pack, unpack
from agvgym.live_cell.simulation.state import CHARGE, FETCH, QUEUED, WAIT, State
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding

RULES = ["nearest", "spt", "lwkr", "fifo", "edd"]
NEAREST, SPT, LWKR, FIFO, EDD = range(len(RULES))


def solve(rule: str, scenario: LiveCell, budget: Budget) -> Finding:
    state = pack(scenario)
    _dispatch(state, RULES.index(rule))
    return Finding(unpack(scenario, state))


@kernel
def _dispatch(live: State, rule: int) -> None:
    begin(live)
    while live.episode.rows:
        act(live, preferred(live, rule))


@kernel
def choose(live: State, rule: int) -> int:
    return preferred(live, rule)


@routine
def preferred(live: State, rule: int) -> int:
    count_backlogs(live)
    best, best_key = 0, (NEVER, NEVER, NEVER)
    for action in range(live.episode.rows):
        key = _key(live, live.rows[action], rule)
        if key < best_key:
            best, best_key = action, key
    return best


@inline
def _key(live: State, row: Record, rule: int) -> tuple[float, float, float]:
    """A rank (work at hand, then charging, then waiting, then the rest), a priority and a tie-break."""
    asked = live.resources[live.clock.asked]
    if row.kind == WAIT:
        return 2.0, 0.0, 0.0
    if row.kind == CHARGE:
        return 1.0 if asked.level < 0.5 * live.cell.range else 3.0, 0.0, 0.0
    job, option, route = live.jobs[row.job], live.options[row.option], live.routes[row.job]
    empty = live.travel[asked.place, job.place] if row.kind == FETCH else 0.0
    if row.kind == FETCH:
        detour = finish_by(live, job, option, empty) - best_finish(live, job, option.step, empty)
        if detour > 1e-10 * live.cell.unit or ready_in(live, job) > empty:
            return 4.0, detour, ready_in(live, job)
    elif (
        job.status != QUEUED
        and option.time + option.tail > best_finish(live, job, option.step, 0.0) + 1e-10 * live.cell.unit
    ):
        return 4.0, 0.0, 0.0
    if rule == FIFO:
        return 0.0, route.release, empty
    if rule == EDD:
        return 0.0, min(route.due, 1e18), empty
    if rule == LWKR:
        return 0.0, option.time + option.tail, empty
    return (0.0, empty, option.time) if rule == NEAREST else (0.0, option.time, empty)
