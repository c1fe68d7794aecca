"""Every exact method against brute force, on 20,000 tiny instances. About an hour of one core."""

import sys
from collections import Counter
from pathlib import Path

from common import Page

from agvgym_agents.solving.workers import Workers

sys.path.append(str(Path(__file__).parent.parent))

from tests.proofs.trial import trial

COUNTS = {"queue": 6000, "tandem": 7600, "cell": 4000, "fleet": 2000, "grid": 400}
METHODS = ["exact", "exact, in another unit", "milp", "enumeration"]
FIRST_SEED = 1_000_000  # the tests have the first ones


def tally(problem: str, count: int = 0, extras: bool = False, unlike: bool = False) -> Counter:
    counts = Counter()
    for seed in range(FIRST_SEED, FIRST_SEED + (count or COUNTS[problem])):
        try:
            kind, proven = trial(problem, seed, extras or (unlike and seed % 3 == 0), unlike=unlike)
        except Exception as error:
            print(f"{problem}, seed {seed}: {error!r:.300}", flush=True)
            counts["wrong"] += 1
            continue
        for method, is_proven in proven.items():
            counts.update(
                {method: 1, (method, "open"): not is_proven, "open, mixed": not is_proven and kind == "mixed"}
            )
    return counts


if __name__ == "__main__":
    tallies = dict(Workers(*map(int, sys.argv[1:])).run(tally, list(COUNTS)))
    rows = [(problem, COUNTS[problem], tallies[index]) for index, problem in enumerate(COUNTS)]
    page = Page("Proofs against brute force")
    page.text(
        f"{sum(COUNTS.values()):,} tiny instances. An eighth each has numbers that are tied, often zero, of one decimal, "
        "fractional, rounded to 32 bits, tiny (10⁻⁹), huge (10⁸), or mixed (10⁻⁶ to 10⁸ in one instance). Many meet a limit exactly.",
        "An instance counts as wrong if any solver crashes on it, gives a bound above the optimum that plain enumeration finds, "
        "beats that optimum, or calls another value optimal; or if the checker refuses an episode of random play. "
        "`exact` solves each again with all times in another unit. `milp` takes HiGHS and SCIP in turns.",
        "The other cells say how many runs ended in a proof, of how many, with 5 s each. The rest say `feasible` or `unknown`.",
    )
    page.table(
        ["problem", "instances", "wrong", *METHODS],
        [
            [
                problem,
                count,
                counts["wrong"],
                *(f"{counts[m] - counts[m, 'open']} of {counts[m]}" if counts[m] else None for m in METHODS),
            ]
            for problem, count, counts in rows
        ],
    )
    total = sum(tallies.values(), Counter())
    page.text(
        f"Of the {sum(total[m, 'open'] for m in METHODS)} runs without a proof, {total['open, mixed']} have mixed numbers."
    )
