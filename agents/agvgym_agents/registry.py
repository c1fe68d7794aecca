"""Which solvers each problem has. It holds names only, so a solver's code loads when it is first used."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name

from agvgym.errors import unknown
from agvgym_agents.result import Finding


@dataclass(frozen=True)
class Solver:
    """A function `(instance, budget, *, options) -> Finding`, by its module and name."""

    target: str
    summary: str
    variant: str | None = None  # passed first, where one function serves several names
    seconds: float = 60.0  # the default time limit

    def load(self) -> Callable[..., Finding]:
        function = resolve_name(f"agvgym_agents.{self.target}")
        return function if self.variant is None else partial(function, self.variant)


def _rules(target: str, best: str, summaries: dict[str, str]) -> dict[str, Solver]:
    rules = {name: Solver(target, f"rule: {summary}", name) for name, summary in summaries.items()}
    return {"rule": Solver(target, f"the best rule, which is {best}", best), **rules}


_EVERYWHERE = {
    "random": Solver("playing:solve_at_random", "random legal actions"),
    "policy": Solver("learning.decoding:solve", "a trained policy: the bundled one, or path=DIR"),
}
_SHOP = {
    **_EVERYWHERE,
    **_rules(
        "shop.rules:solve",
        "balanced",
        {
            "balanced": "weighs an early start against empty travel and remaining work",
            "ect": "earliest completion",
            "mwkr": "most work remaining",
            "spt": "shortest processing time",
            "fifo": "first in, first out",
            "edd": "earliest due date",
            "nearest": "nearest vehicle",
            "priority": "the priorities of Li et al. (2022), equations 13 and 14",
        },
    ),
    "milp": Solver("shop.milp:solve", "a mixed-integer model, on HiGHS or SCIP"),
    "exact": Solver("shop.exact:solve", "a constraint model, on CP-SAT"),
}
SOLVERS = {
    "cell": _SHOP | {"ga": Solver("shop.li_ga:solve", "the genetic algorithm of Li et al. (2022)")},
}


def find_solver(problem: str, name: str) -> Solver:
    if name not in SOLVERS[problem]:
        raise unknown(f"{problem} solver", name, SOLVERS[problem])
    return SOLVERS[problem][name]
