"""How the bundled networks of rows fare from the size of their training to ten times it. It takes about ten minutes."""

from typing import Any

from common import Page, generated

from agvgym_agents import benchmark

INSTANCES, FIRST_SEED = 10, 5000
SHOP = {"machines": 6, "operations": "2..5", "transport": 1}
SIZES: dict[str, tuple[str, int, dict[str, Any]]] = {  # what grows, a usual size in training, and what stays
    "cell": ("jobs", 8, SHOP | {"vehicles": 3}),
    "fleet": ("jobs", 7, SHOP | {"vehicles": 6}),
    "queue": ("jobs", 35, {"vehicles": 5}),
    "grid": ("parts", 4, {"width": 5, "height": 5}),
    "tandem": ("stations", 12, {"loops": 4}),
}
SECONDS = {1: 0.5, 3: 1.5, 10: 4}  # of `search`, by multiple of the usual size
SOLVERS = ["rule", "rollout", "policy:lookahead=false", "policy"]

rows = []
for problem, (key, usual, rest) in SIZES.items():
    for times, seconds in SECONDS.items():
        name = f"{problem}-{usual * times}"
        folder = generated(problem, INSTANCES, seconds, name, FIRST_SEED, **rest | {key: usual * times})
        named = {each.replace("policy", f"policy:path={problem}"): each for each in SOLVERS}
        table = benchmark([folder], list(named), f"runs/sizes/{name}").replace({"solver": named})
        runs = [table[table["solver"] == solver] for solver in SOLVERS]
        unsolved = [int(each["gap"].isna().sum()) for each in runs]
        gaps = [
            None if missing == len(each) else f"{each['gap'].mean():.1f}" + f", {missing} unsolved" * (missing > 0)
            for each, missing in zip(runs, unsolved)
        ]
        rows.append([problem, f"{usual * times} {key}", len(runs[0]), *gaps, runs[-1]["seconds"].median(), seconds])

page = Page("From the training size to ten times it")
page.text(
    "The mean gap to `search`, in percent, on generated instances that `search` solved. It is no proof, and weakens with "
    "size, so compare along a row. On a large instance the lookahead can afford only the last steps, and `rollout` refuses it. "
    "`policy` is the bundled network of rows here, such as `path=cell`."
)
page.table(["problem", "size", "instances", *(f"`{s}`" for s in SOLVERS), "s for `policy`", "s for `search`"], rows)
