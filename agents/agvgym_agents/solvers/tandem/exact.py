"""The tandem design's proof: the search gives a design, and branch and bound improves or confirms it."""

from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.simulation.pack import pack
from agvgym_agents.solvers.tandem.blame import concluded
from agvgym_agents.solvers.tandem.branching import prove
from agvgym_agents.solvers.tandem.search import search
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding


def solve(tandem: Tandem, budget: Budget) -> Finding:
    state = pack(tandem)
    best = search(state, budget.part(0.3), 10 * len(tandem.flow) ** 4)
    bound = prove(state, best, budget)
    return concluded(tandem, Finding(best.solution(tandem, state), bound), budget)
