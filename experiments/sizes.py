"""How the bundled network of rows fares from the size of its training cells to ten times it. It takes about three minutes."""

from common import Page, generated

from agvgym_agents import benchmark

INSTANCES, FIRST_SEED = 10, 5000
USUAL_JOBS, SHOP = 8, {"machines": 6, "operations": "2..5", "transport": 1, "vehicles": 3}
SECONDS = {1: 0.5, 3: 1.5, 10: 4}  # of `search`, by multiple of the usual size
SOLVERS = ["rule", "rollout", "policy:path=cell,lookahead=false", "policy:path=cell"]

rows = []
for times, seconds in SECONDS.items():
    name = f"cell-{USUAL_JOBS * times}"
    folder = generated("cell", INSTANCES, seconds, name, FIRST_SEED, jobs=USUAL_JOBS * times, **SHOP)
    table = benchmark([folder], SOLVERS, f"runs/sizes/{name}")
    runs = [table[table["solver"] == solver] for solver in SOLVERS]
    unsolved = [int(each["gap"].isna().sum()) for each in runs]
    gaps = [
        f"{each['gap'].mean():.1f}, {missing} unsolved" if missing else f"{each['gap'].mean():.1f}"
        for each, missing in zip(runs, unsolved)
    ]
    rows.append([USUAL_JOBS * times, len(runs[0]), *gaps, runs[-1]["seconds"].median(), seconds])

page = Page("From the training size to ten times it")
page.text(
    "The mean gap to `search`, in percent, on generated cells that `search` solved. It is no proof, and weakens with "
    "size, so compare along a row. On a large instance the lookahead can afford only the last steps, and `rollout` refuses it."
)
page.table(["jobs", "instances", *(f"`{s}`" for s in SOLVERS), "s for `policy`", "s for `search`"], rows)
