"""The best that a problem's rules can do. No single rule is best on every instance."""

from agvgym.core.data.instance import Instance, Solution
from agvgym.problems import find_problem
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.proving import cheapest
from agvgym_agents.solving.registry import find_solver, rules_of, without_idle_charges
from agvgym_agents.solving.result import Finding


def solve(instance: Instance, budget: Budget) -> Finding:
    passes: dict[str, Solution] = {}
    for rule in rules_of(instance.problem):
        if passes and not budget.left:
            break
        if solution := find_solver(instance.problem, rule).load()(instance, budget).solution:
            passes[rule] = without_idle_charges(instance, solution)
    best = cheapest(instance, passes.values())[1]
    winner = next((f"by {rule}" for rule, solution in passes.items() if solution is best), None)
    return Finding(best, note=f"{winner}, picked with hindsight" if find_problem(instance.problem).live else winner)
