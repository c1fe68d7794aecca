"""Which solvers each problem has. It holds names only, so a solver's code loads when it is first used."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name

from agvgym.core.data.instance import Instance, Solution
from agvgym.errors import unknown
from agvgym_agents.solving.result import Finding


@dataclass(frozen=True)
class Solver:
    """A function `(instance, budget, *, options) -> Finding`, by its module and name."""

    target: str
    summary: str
    variant: str | None = None  # passed first, where one function serves several names
    seconds: float = 60.0  # the default time limit
    is_rule: bool = False  # one quick pass, which `best-rule` and `simulate` try
    is_tunable: bool = False  # the trainer `rule` can fit its options. Its module has `Weights` and `objective`
    plans: bool = False  # a dispatcher that takes `seconds` for each plan

    def load(self) -> Callable[..., Finding]:
        function = resolve_name(f"agvgym_agents.{self.target}")
        return function if self.variant is None else partial(function, self.variant)


def _rule(target: str, summary: str, variant: str | None = None, is_tunable: bool = False) -> Solver:
    return Solver(target, f"rule: {summary}", variant, is_rule=True, is_tunable=is_tunable)


def _rules(target: str, best: str, summaries: dict[str, str]) -> dict[str, Solver]:
    rules = {name: _rule(target, summary, name) for name, summary in summaries.items()}
    return {"rule": Solver(target, f"the rule that is best on average, which is {best}", best), **rules}


_PLANNERS = "search", "exact", "milp", "ga"
_EVERYWHERE = {
    "random": Solver("playing.choosers:at_random", "random legal actions"),
    "best-rule": Solver("solving.best_rule:solve", "one pass of each rule, and the best of them"),
    "policy": Solver("learning.policy.decoding:solve", "a trained policy: the bundled one, or path=DIR"),
    "agent": Solver("playing.user_agent:solve", "your own function or model: agent=module:name"),
}
_PLANNING = {
    **_EVERYWHERE,
    "rollout": Solver("playing.choosers:by_rollout", "the lookahead by rules, without a network"),
}
_SHOP = {
    **_PLANNING,
    **_rules(
        "solvers.shop.rules:solve",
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
            "atcs": "apparent tardiness cost with setups (Lee, Bhaskaran and Pinedo 1997), and with travel",
            "sst": "shortest setup and empty travel first",
            "wspt": "weighted shortest processing time, with setup and travel",
        },
    ),
    "search": Solver(
        "solvers.shop.search.solver:search", "annealing; tabu search where there are no vehicles", seconds=10
    ),
    "milp": Solver("solvers.shop.exact.milp:solve", "a mixed-integer model, on HiGHS or SCIP"),
    "exact": Solver("solvers.shop.exact.solver:solve", "a constraint model, on CP-SAT"),
}
SOLVERS = {
    "cell": _SHOP | {"ga": Solver("solvers.shop.papers.li_ga:solve", "the genetic algorithm of Li et al. (2022)")},
    "fleet": _SHOP
    | {
        "ga": Solver("solvers.shop.papers.mousavi_ga:solve", "the genetic algorithm of Mousavi et al. (2017)"),
        "pso": Solver("solvers.shop.papers.mousavi_pso:solve", "their particle swarm"),
        "ga-pso": Solver("solvers.shop.papers.mousavi_hybrid:solve", "their hybrid of the two"),
    },
    "queue": {
        **_PLANNING,
        **_rules(
            "solvers.queue.rules:solve",
            "lpt",
            {
                "balanced": "opens the recharges that must come, then keeps time and energy even",
                "lpt": "longest job first",
                "best-fit": "best fit by energy",
                "threshold": "jobs as they come, with a recharge below a threshold",
            },
        ),
        "search": Solver("solvers.queue.search:solve", "annealing that packs, then balances", seconds=10),
        "milp": Solver("solvers.queue.milp:solve", "the sequencing model of Masone et al. (2021), on HiGHS or SCIP"),
        "exact": Solver("solvers.queue.exact:solve", "bin packing joined to parallel machines: arc flow and CP-SAT"),
        "psp": Solver("solvers.queue.psp:bound", "the lower bound without batteries; gives no schedule"),
        "psp-r": Solver(
            "solvers.queue.psp:with_recharging", "the company's procedure: that plan, with recharges added"
        ),
    },
    "grid": {
        **_PLANNING,
        **_rules(
            "solvers.grid.rules:solve",
            "longest",
            {"longest": "longest route first", "shortest": "shortest route first", "fifo": "parts as they are listed"},
        ),
        "search": Solver("solvers.grid.search:solve", "annealing over site, order and routes", seconds=10),
        "milp": Solver(
            "solvers.grid.milp:solve", "the time-indexed model of Dehnavi-Arani et al. (2019), on HiGHS or SCIP"
        ),
        "exact": Solver("solvers.grid.exact:solve", "a bounded search over the joint state of the vehicles"),
    },
    "tandem": {
        **_PLANNING,
        "rule": Solver(
            "solvers.tandem.rules:solve", "greedy: each station to the loop that it has most flow with", is_rule=True
        ),
        "search": Solver("solvers.tandem.search:solve", "annealing, for each promising choice of vehicles", seconds=10),
        "milp": Solver("solvers.tandem.milp:solve", "a linear form of the paper's model, on HiGHS or SCIP"),
        "exact": Solver("solvers.tandem.exact:solve", "branch and bound"),
        "enumeration": Solver("solvers.tandem.enumeration:solve", "every design, as Rahimikelarijani et al. (2020) do"),
        "vns": Solver("solvers.tandem.vns:solve", "their variable neighbourhood search"),
    },
    "tandem-dispatch": {
        **_EVERYWHERE,
        **_rules(
            "solvers.tandem_dispatch.rules:solve",
            "nearest",
            {
                "oldest": "the stop of the oldest load",
                "nearest": "the nearest stop with work",
                "deliver-first": "set down all before taking on more",
                "fill-first": "fill up before setting down",
            },
        ),
    },
    "plant": {
        **_EVERYWHERE,
        "rule": _rule(
            "solvers.plant.rule:solve",
            "weighs empty travel, age and queues, and charges when it is quiet",
            is_tunable=True,
        ),
        "fifo": _rule("solvers.plant.baselines:solve", "the oldest order first, charging between two levels", "fifo"),
        "nearest": _rule("solvers.plant.baselines:solve", "the nearest order first, charging likewise", "nearest"),
    },
    "live-cell": {
        **_EVERYWHERE,
        **_rules(
            "solvers.live_cell.rules:solve",
            "nearest",
            {
                "nearest": "vehicles take the nearest job, machines the shortest",
                "spt": "shortest processing time",
                "lwkr": "least work remaining",
                "fifo": "first in, first out",
                "edd": "earliest due date",
                "sst": "shortest setup and empty travel first",
                "wspt": "weighted shortest processing time, with setup and empty travel",
            },
        ),
        **{
            name: _rule(
                "solvers.live_cell.rules:solve_weighted", f"{summary}, with empty travel", name, is_tunable=True
            )
            for name, summary in {
                "winq": "2PT + WINQ + NPT",
                "rr": "Raghu and Rajendran's",
                "atc": "apparent tardiness cost",
                "covert": "cost over time",
                "atcs": "apparent tardiness cost with setups",
            }.items()
        },
        "replan": Solver(
            "solvers.live_cell.replanning:replan", "any cell solver, planning anew after each surprise", plans=True
        ),
        **{
            name: Solver("solvers.live_cell.replanning:replan_with", f"replan with {name}", name, plans=True)
            for name in _PLANNERS
        },
        "hindsight": Solver("solvers.live_cell.hindsight:solve", "a yardstick that knows the future"),
    },
}

_IDLE_CHARGES = {
    "cell": "solvers.shop.idle_charges:drop",
    "fleet": "solvers.shop.idle_charges:drop",
    "queue": "solvers.queue.idle_charges:drop",
}


def find_solver(problem: str, name: str) -> Solver:
    if name not in SOLVERS[problem]:
        raise unknown(f"{problem} solver", name, SOLVERS[problem])
    return SOLVERS[problem][name]


def rules_of(problem: str) -> list[str]:
    return [name for name, solver in SOLVERS[problem].items() if solver.is_rule]


def tunable_rules_of(problem: str) -> list[str]:
    return [name for name, solver in SOLVERS[problem].items() if solver.is_tunable]


def without_idle_charges(instance: Instance, solution: Solution) -> Solution:
    """A plan without the charges that it does not need, or the very same one if it needs them all."""
    target = _IDLE_CHARGES.get(instance.problem)
    return resolve_name(f"agvgym_agents.{target}")(instance, solution) if target else solution
