"""The example, table 2 and figure 3 of Dehnavi-Arani et al. (2019), and a warehouse. About three minutes."""

from itertools import cycle, islice

from common import Page, above, benchmarks
from matplotlib.figure import Figure

import agvgym
from agvgym_agents import solve

PRINTED = [
    (4560, (2, 2)),
    (2730, (1, 2)),
    (3990, (2, 2)),
    (4600, (2, 2)),
    (6470, (3, 1)),
    (8760, (1, 2)),
    (8930, (2, 3)),
    (8220, (3, 2)),
]

page = Page("Dehnavi-Arani et al. (2019): the grid")
page.text("## The example and table 2", "`dehnavi-0` is the example, which took the paper 8 hours. `search` has 2 s.")
rows = []
for number, (cost, site) in enumerate(PRINTED):
    exact = solve(f"dehnavi-{number}", "exact", time_limit=10)
    found = solve(f"dehnavi-{number}", "search", time_limit=2)
    facts = (
        exact.status,
        exact.metrics["makespan"],
        exact.metrics["swap_cost"],
        exact.solution["station"],
        exact.seconds,
    )
    rows.append([f"dehnavi-{number}", cost, list(site), exact.objective, *facts, found.objective])
page.table(
    ["instance", "paper", "paper's site", "`exact`", "status", "makespan", "swap cost", "site", "seconds", "`search`"],
    rows,
)
impossible = [str(cost) for cost, _ in PRINTED if cost % 20]
page.text(
    "The paper's figures do not follow from its model. In the example its constraint 15 spends a tick between a delivery "
    "and the next pickup, which makes the makespan 37 and not 36. Its table 2 names no start or end point, so we take "
    f"the example's. And {', '.join(impossible)} are no sum of its prices of 100 and 80.",
    "## Figure 3: cost against vehicles and parts",
    "More parts repeat the instance's own. A hollow point is not proven within 5 s.",
)
figure = Figure(figsize=(9, 6), layout="constrained")
for name, pair in zip(["dehnavi-1", "dehnavi-7"], figure.subplots(2, 2)):
    parts = agvgym.load(name).parts
    sweeps = {
        "vehicles": [{"vehicles": n} for n in range(1, 6)],
        "parts": [{"parts": list(islice(cycle(parts), n))} for n in range(1, 6)],
    }
    for axes, (label, changes) in zip(pair, sweeps.items()):
        results = [solve(agvgym.load(name, **change), "exact", time_limit=5) for change in changes]
        costs = [result.objective for result in results]
        axes.plot(range(1, 6), costs, color="C0")
        axes.scatter(
            range(1, 6),
            costs,
            facecolors=["C0" if r.status == "optimal" else "white" for r in results],
            edgecolors="C0",
            zorder=3,
        )
        axes.set(title=name, xlabel=label, ylabel="cost", xticks=range(1, 6))
page.picture(figure, "sensitivity", "Cost against the number of vehicles and of parts")
page.text(
    "Cost rises with the parts, as in the paper. It cannot rise with vehicles beyond the number of parts, since those take none."
)

page.text(
    "## A warehouse",
    "MovingAI's `warehouse-10-20-10-2-1`, with 20 machines, 20 vehicles, 200 parts and a swap every 50 ticks.",
)
settings = {
    "machines": 20,
    "vehicles": 20,
    "parts": 200,
    "operations": (2, 4),
    "duration": (5, 20),
    "battery_period": 50,
}
warehouse = agvgym.generate("grid", map=benchmarks() / "floors/warehouse-10-20-10-2-1.map", **settings)
results = [solve(warehouse, "rule"), solve(warehouse, "search", time_limit=60)]
page.table(
    ["solver", "objective", "against `rule`, %", "makespan", "seconds"],
    [
        [r.solver, r.objective, above(r.objective, results[0].objective), r.metrics["makespan"], r.seconds]
        for r in results
    ],
)
