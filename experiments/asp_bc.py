"""The public queue benchmark of Boccia et al. (2023). About five minutes."""

from statistics import fmean

from common import RESULTS, Page, above, benchmarks

from agvgym.files import write_json
from agvgym_agents import solve
from agvgym_agents.bench.entries import gather

entries = gather([benchmarks() / "asp-bc"])
runs = {
    label: [solve(e.instance, solver, time_limit=limit) for e in entries]
    for label, solver, limit in (("`search`, 2 s", "search", 2), ("`exact`, 30 s", "exact", 30))
}
page = Page("The ASP-BC benchmark")
page.text(f"{len(entries)} instances of Boccia et al. (2023). Gaps are to their lower bounds, which ours often exceed.")
rows = [
    [
        "published",
        fmean(above(e.upper, e.lower) for e in entries),
        None,
        None,
        sum(e.upper == e.lower for e in entries),
        None,
    ]
]
for label, results in runs.items():
    pairs = list(zip(entries, results))
    counts = (
        sum(r.objective <= e.upper for e, r in pairs),
        sum(r.objective < e.upper for e, r in pairs),
        sum(r.status == "optimal" for r in results),
    )
    rows.append(
        [label, fmean(above(r.objective, e.lower) for e, r in pairs), *counts, fmean(r.seconds for r in results)]
    )
page.table(
    ["method", "mean gap, %", "equal or better", "better", "proven", "mean seconds"],
    [[row[0], f"{row[1]:.3f}", *row[2:]] for row in rows],
)

page.text(
    "## Improved values", "Each solution passed the checker, and is in [asp_bc-solutions.json](asp_bc-solutions.json)."
)
bests = [min(results, key=lambda result: (result.objective, -result.bound)) for results in zip(*runs.values())]
improved = [(entry, best) for entry, best in zip(entries, bests) if best.objective < entry.upper]
page.table(
    ["instance", "published bound", "published value", "ours", "proven"],
    [[e.name, e.lower, e.upper, r.objective, "yes" if r.status == "optimal" else "no"] for e, r in improved],
)
write_json(RESULTS / "asp_bc-solutions.json", {entry.name: best.solution for entry, best in improved})
