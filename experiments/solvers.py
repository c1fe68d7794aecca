"""Beams, searches and proofs on every set: `python experiments/solvers.py [WORKERS]`. It resumes from runs/solvers.

It takes about an hour of one core.
"""

import sys

import pandas as pd
from common import Page
from sets import SETS, bench, shown, with_best_rule

from agvgym_agents.bench.table import summarise

MANY = ["best rule:samples=128", "rollout:beam=128", "policy:path=cell,samples=128", "policy:path=cell,beam=128"]
SEARCHES = ["search", "exact"]


def run(name: str, workers: int = 1) -> pd.DataFrame:
    chosen = SETS[name]
    fitting = [solver for solver in MANY if chosen.problem == "cell" or not solver.startswith("policy")]
    tables = [with_best_rule(name, fitting, workers), bench(name, ["search"], chosen.searching, workers)]
    tables += [bench(name, ["exact"], chosen.proving, workers)] if chosen.proving else []
    return pd.concat(tables).assign(set=name)


def write_page(summary: pd.DataFrame) -> None:
    def columns(solvers: list[str], **extra: list[object]) -> None:
        header = ["set", *(solver if " " in solver else f"`{solver}`" for solver in solvers), *extra]
        rows = [[name, *(shown(summary, name, solver) for solver in solvers)] for name in SETS]
        page.table(header, [[*row, *more] for row, *more in zip(rows, *extra.values())])

    def each(column: str, solver: str) -> list[object]:
        return [summary.loc[name, solver][column] if (name, solver) in summary.index else None for name in SETS]

    page = Page("Solvers on every set")
    page.text(
        "Each cell is the mean gap to the reference in percent, and in brackets how many instances reach the reference. "
        "The [page on one pass](one_pass.md) explains the solvers. "
        "The policy here is the bundled network of rows, which is for cells.",
        "## 128 samples or beams",
        "Where the time limit would not hold 128, the beam narrows and fewer samples are drawn. "
        "That happens on the larger shops and queues, though never to the rule.",
    )
    limits = [chosen.sampling for chosen in SETS.values()]
    columns(MANY, **{"s for the policy's beam": each("seconds", MANY[-1]), "limit, s": limits})
    page.text("## Searches and proofs")
    searching, proving = ([getattr(chosen, key) for chosen in SETS.values()] for key in ("searching", "proving"))
    columns(SEARCHES, **{"proven": each("proven", "exact"), "s a search": searching, "s for `exact`": proving})


if __name__ == "__main__":
    results = pd.concat([run(name, *map(int, sys.argv[1:])) for name in SETS])
    means = summarise(results).set_index(["set", "solver"])
    write_page(means)
