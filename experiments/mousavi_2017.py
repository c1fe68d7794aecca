"""Table 7, the convergence and the vehicle metrics of Mousavi et al. (2017). About two minutes."""

from statistics import fmean

import numpy as np
from common import Page
from matplotlib.figure import Figure

from agvgym_agents import solve

TABLE_7 = {  # objective, makespan, vehicles, seconds
    "mousavi-1": {"pso": (167.0877, 184, 3, 58.9), "ga": (163.0877, 178, 3, 60.4), "ga-pso": (161.7544, 176, 3, 61.5)},
    "mousavi-2": {
        "pso": (625.9148, 792, 6, 261.1),
        "ga": (589.9148, 738, 6, 269.0),
        "ga-pso": (566.2623, 727, 5, 273.8),
    },
}
RUNS, METRICS = 30, ["loaded", "empty", "waiting", "charging", "idle", "energy", "efficiency"]

page = Page("Mousavi et al. (2017): fleet sizing")
page.text(
    "## Table 7",
    f"The paper's methods with its parameters, over {RUNS} runs. A triple is objective, makespan and vehicles.",
)
figure, bests, rows = Figure(figsize=(10, 3.6), layout="constrained"), {}, []
for (name, printed), axes in zip(TABLE_7.items(), figure.subplots(1, 2)):
    for method in [*printed, "search", *(["exact"] if name == "mousavi-1" else [])]:
        limit, seeds = (None, range(RUNS)) if method in printed else (10 if method == "search" else 60, [0])
        results = [solve(name, method, seed=seed, time_limit=limit) for seed in seeds]
        best = bests[name, method] = min(results, key=lambda result: result.objective)
        ours = f"{best.objective:.4f}, {best.metrics['makespan']:g}, {best.metrics['vehicles_used']}" + " (proven)" * (
            best.status == "optimal"
        )
        *triple, seconds = printed.get(method, [None])
        rows.append(
            [
                name,
                method,
                ", ".join(map(str, triple)) or None,
                seconds,
                ours,
                fmean(r.objective for r in results),
                fmean(r.seconds for r in results),
            ]
        )
        if method in printed:
            curves = [[min(value for _, at, value in r.curve if at <= step) for step in range(101)] for r in results]
            axes.plot(np.mean(curves, axis=0), label=method)
    axes.axhline(bests[name, "search"].objective, color="black", linestyle=":", label="search")
    axes.set(title=name, xlabel="iteration", ylabel=f"best objective, mean of {RUNS} runs")
    axes.legend(frameon=False)
page.table(["example", "method", "paper's best", "paper's seconds", "our best", "our mean", "our seconds"], rows)
page.text(
    "The paper's figures do not reproduce: its own methods do far better under these rules than it reports. Its equations "
    "and battery size are not available to us, so its decoding may be more wasteful than ours. Nor does its ranking of "
    "the hybrid first carry over; see the means.",
    "## Convergence",
)
page.picture(figure, "convergence", "The mean best objective at each iteration")

page.text(
    "## The vehicles of example 1, before and after",
    "Before is the best of a handful of random sequences, with a new vehicle whenever one would be sooner. Figures are means over the vehicles used. "
    "Efficiency is running time (loaded and empty) over the makespan; the paper's best vehicle before optimising has 0.373.",
)
before = solve("mousavi-1", "ga", population=4, iterations=1, threshold=0)
rows = []
for label, result in {"before": before, **{m: bests["mousavi-1", m] for m in ("pso", "ga", "ga-pso", "exact")}}.items():
    used = [vehicle for vehicle in result.metrics["vehicles"] if vehicle["trips"]]
    rows.append(
        [label, result.metrics["makespan"], len(used), *(fmean(vehicle[key] for vehicle in used) for key in METRICS)]
    )
page.table(["schedule", "makespan", "vehicles", *METRICS], rows)
