"""Why no design is feasible: how far each limit would have to give, were it the only one to."""

import math
from collections.abc import Callable
from typing import NamedTuple

from agvgym.core.data.instance import Metrics
from agvgym.tandem.problem.check import loads
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.problem.solution import Design
from agvgym.tandem.simulation.pack import pack
from agvgym_agents.solvers.tandem.branching import prove
from agvgym_agents.solvers.tandem.search import search
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding


class _Limit(NamedTuple):
    name: str
    field: str  # of the packed plant
    loosest: float
    needed: Callable[[list[Metrics], float], float]  # by a design's loops, given the total flow


def _shares(loops: list[Metrics], total: float) -> list[float]:
    fleet = sum(loop["most_time"] for loop in loops)
    return [loop["flow"] * fleet / (total * loop["most_time"] or 1) for loop in loops]


_LIMITS = [
    _Limit("the lower balance limit", "lower", 0.0, lambda loops, total: min(_shares(loops, total))),
    _Limit("the upper balance limit", "upper", 1e12, lambda loops, total: max(_shares(loops, total))),
    _Limit(
        "the bottleneck's available_time",
        "available_time",
        1e24,
        lambda loops, _: max(x["time"] / x["most_time"] for x in loops),
    ),
]


def concluded(tandem: Tandem, finding: Finding, budget: Budget) -> Finding:
    """The finding, with the blame added if it proves that nothing is feasible."""
    if finding.solution is None and finding.bound == math.inf:
        reliefs = [_relief(tandem, limit, budget.part(1 / (3 - at), 5)) for at, limit in enumerate(_LIMITS)]
        found = [relief for relief in reliefs if relief]
        finding.note = "nothing is feasible: " + ("; or ".join(found) or _joint_relief(tandem, budget.part(1, 5)))
    return finding


def _feasible(tandem: Tandem, changes: dict[str, float], budget: Budget) -> list[Metrics] | None:
    """The loops of some design that meets the changed limits. Their `most_time` is their performance."""
    state = pack(tandem)
    for field, value in changes.items():
        state.plant[field] = value
    best = search(state, budget.part(0.3), 100 * len(tandem.flow) ** 2)
    prove(state, best, budget, any_will_do=True)
    solution = best.solution(tandem, state)
    return solution and loads(tandem.model_copy(update={"available_time": 1}), Design.model_validate(solution))  # type: ignore[return-value]


def _relief(tandem: Tandem, limit: _Limit, budget: Budget) -> str | None:
    """Bisect between the present value, which fails, and what the best design so far needs."""
    present = failing = float(pack(tandem).plant[limit.field])
    trial, enough = limit.loosest, None
    while budget.left and (enough is None or not math.isclose(enough, failing, rel_tol=1e-5, abs_tol=1e-9 * present)):
        if loops := _feasible(tandem, {limit.field: trial}, budget):
            before, enough = enough, limit.needed(loops, tandem.flow_matrix().sum())
            if enough == before:  # the trial was within the tolerance of it
                break
        elif enough is None:
            return None
        else:
            failing = trial
        trial = (enough + failing) / 2
    if enough is None:
        return None
    return f"{limit.name} would have to {_change(present, enough)}{'' if budget.left else ', or perhaps less'}"


def _joint_relief(tandem: Tandem, budget: Budget) -> str:
    loops = _feasible(tandem, {limit.field: limit.loosest for limit in _LIMITS}, budget)
    if not loops:
        return "there was no time left to find the limit to blame"
    plant, changes = pack(tandem).plant, []
    for limit in _LIMITS:
        present, needed = float(plant[limit.field]), limit.needed(loops, tandem.flow_matrix().sum())
        if (needed - present) * (limit.loosest - present) > 0:
            changes.append(f"{limit.name} to {_change(present, needed)}")
    return f"no single limit was found to blame; it is enough for {' and '.join(changes)}"


def _change(present: float, needed: float) -> str:
    """Rounded outwards, so that the printed value does suffice."""
    step = 10.0 ** (math.floor(math.log10(needed)) - 4) if needed else 1.0
    rises = needed > present
    rounded = step * (math.ceil(needed / step - 1e-9) if rises else math.floor(needed / step + 1e-9))
    return f"{'rise' if rises else 'fall'} from {present:g} to {rounded:g}"
