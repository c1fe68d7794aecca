"""A yardstick, not a dispatcher: the best history that we can find with the whole scenario known.

At each decision it tries every row against the true future, with a rule deciding from there on for a while.
Passes with other rules and longer views follow for as long as there is time.
"""

from agvgym.core.compile import NEVER, NONE, inline, kernel
from agvgym.core.tuples import mirror
from agvgym.shop.live.decisions import act
from agvgym.shop.live.env import play
from agvgym.shop.live.estimates import unit
from agvgym.shop.live.instance import LiveCell
from agvgym.shop.live.pack import pack, unpack
from agvgym.shop.live.state import State
from agvgym_agents.budget import Budget
from agvgym_agents.options import Count
from agvgym_agents.result import Finding
from agvgym_agents.shop.live import rules
from agvgym_agents.shop.live.rules import preferred

_CHANGING = "episode", "clock", "jobs", "present", "resources", "rows", "log", "charges"


def solve(scenario: LiveCell, budget: Budget, *, passes: Count = 4) -> Finding:
    best, least = Finding(), NEVER
    for turn in range(passes):
        state = pack(scenario)
        spare = state._replace(**{name: getattr(state, name).copy() for name in _CHANGING})
        play(state, NONE)
        while state.episode["rows"]:
            view = 12.0 * (1 + turn // 2) if budget.left else 0.0
            _decide(state, spare, (rules.NEAREST, rules.LWKR)[turn % 2], view, 50)
        if state.episode["cost"] < least:
            best, least = Finding(unpack(scenario, state)), state.episode["cost"]
        if not budget.left:
            break
    return best


@kernel
def _decide(live: State, spare: State, rule: int, view: float, decisions: int) -> None:
    for _ in range(decisions):
        if not live.episode.rows:
            return
        best = usual = preferred(live, rule)
        least, until = NEVER, live.clock.now + view * unit(live)
        for offset in range(live.episode.rows if view and live.episode.rows > 1 else 0):
            action = (usual + offset) % live.episode.rows
            mirror(live, spare)
            act(spare, action)
            cost = _cost_of_going_on(spare, rule, until)
            if cost < least - 1e-9:
                best, least = action, cost
        act(live, best)


@inline
def _cost_of_going_on(live: State, rule: int, until: float) -> float:
    """Let no more jobs in after `until`, and run the cell empty."""
    clock, jobs = live.clock, live.cell.jobs
    last = clock.arrived
    while last < jobs and live.routes[live.arrivals[last]].release <= until:
        last += 1
    clock.closing = last
    while live.episode.rows:
        act(live, preferred(live, rule))
    return live.episode.cost
