"""Tables 2 to 5 of Rahimikelarijani et al. (2020) on stand-ins, and the loops in operation. About five minutes."""

from statistics import fmean

import numpy as np
from common import Page, above, benchmarks

import agvgym
from agvgym.environments.batch import InstanceGenerator
from agvgym.tandem.problem.solution import Design
from agvgym.tandem_dispatch.generator.scenarios import TandemDispatchScenarios
from agvgym_agents import Result, solve
from agvgym_agents.bench.table import half_width

# Seconds of GAMS and of the enumeration, and table 5's saving in percent.
PRINTED = [
    (3, "<1", 39),
    (5, 1.2, 34),
    (25, 2.7, 33),
    (50, 6.2, 35),
    (67, 15.37, 38),
    (None, 5687.5, 21),
    *((None, None, s) for s in (24, 23, 26, 19, 44)),
]
RULES = ["nearest", "deliver-first", "fill-first", "oldest"]


def shown(result: Result) -> str | None:
    return (
        None
        if result.objective is None
        else f"{result.objective:.2f}{'*' * (result.status == 'optimal')} in {result.seconds:.2f} s"
    )


page = Page("Rahimikelarijani et al. (2020): tandem loops")
page.text(
    "The paper's flows are unpublished. `stand-in-p1` to `-p11` have random flows and the parameters of its table 1, so "
    "their objectives are not the paper's.",
    "## Tables 2 to 4: methods and times",
    "A star is a proof. `milp` and `enumeration` have 3 s, `search` 1 s and `exact` 120 s (3 s on the last two). `vns` is "
    "the best of 10 runs of 100 iterations, as in the paper.",
)
rows, savings = [], []
for number, (gams, enumerating, saving) in enumerate(PRINTED, 1):
    tandem = agvgym.load(f"stand-in-p{number}")
    vns = min((solve(tandem, "vns", seed=seed) for seed in range(10)), key=lambda result: result.objective or np.inf)
    limits = {"milp": 3, "enumeration": 3, "search": 1, "exact": 120 if number < 10 else 3}
    results = {name: solve(tandem, name, time_limit=limit) for name, limit in limits.items()}
    rows.append([f"P{number}", len(tandem.flow), gams, enumerating, shown(vns), *map(shown, results.values())])
    single = solve(agvgym.load(tandem, vehicle_types=tandem.vehicle_types[:1]), "search", time_limit=0.2)
    savings.append(
        [
            f"P{number}",
            single.objective,
            results["exact"].objective,
            -above(results["exact"].objective, single.objective),
            saving,
        ]
    )
page.table(
    ["instance", "stations", "paper: GAMS, s", "paper: enumeration, s", "`vns`", *(f"`{name}`" for name in limits)],
    rows,
)
page.text("Nugent's flow matrices, with the same parameters:")
nugent = [benchmarks() / f"nugent-tandem/nug{size}.json" for size in (12, 15, 17, 20)]
page.table(
    ["instance", "`search`, 1 s", "`exact`"],
    [
        [file.stem, shown(solve(file, "search", time_limit=1)), shown(solve(file, "exact", time_limit=120))]
        for file in nugent
    ],
)
page.text("## Table 5: what multi-load vehicles save")
page.table(["instance", "single-load", "multi-load", "saving, %", "paper's saving, %"], savings)

page.text(
    "## The vehicle penalty",
    "On P1. The paper finds 3-load vehicles at a penalty of 1, and single-load ones at 200 and 1,000.",
)
rows = []
for penalty in 1, 25, 50, 100, 150, 200, 1000:
    types = [kind.model_dump() | {"penalty": penalty} for kind in agvgym.load("stand-in-p1").vehicle_types]
    result = solve(agvgym.load("stand-in-p1", vehicle_types=types), "exact")
    rows.append([penalty, result.objective, ", ".join(str(loop["capacity"]) for loop in result.metrics["loops"])])
page.table(["penalty", "objective", "capacities"], rows)

tandem = agvgym.load("stand-in-p7")
loops = solve(tandem, "exact").solution["loops"]


def arrivals(capacity: int, **settings: float) -> InstanceGenerator:
    design = Design.model_validate({"loops": [loop | {"vehicle_type": capacity - 1} for loop in loops]})
    return TandemDispatchScenarios(design=design, loads=300, **settings).on(tandem)


def mean_times(dispatcher: str, source: InstanceGenerator, count: int) -> np.ndarray:
    shifts = [source(np.random.default_rng([7, number])) for number in range(count)]
    return np.array([solve(shift, dispatcher).objective for shift in shifts])


page.text(
    "## In operation",
    "P7's best design, over the same 50 shifts of 300 loads, at a utilisation of 1.2. Mean time in the system:",
)
rows = []
for capacity in 1, 2, 3:
    times = {name: mean_times(name, arrivals(capacity, utilisation=1.2), 50) for name in [*RULES, "policy"]}
    difference = times["policy"] - times[min(RULES, key=lambda name: times[name].mean())]
    rows.append([capacity, *map(fmean, times.values()), f"{difference.mean():+.2f} ± {half_width(difference):.2f}"])
page.table(["capacity", *(f"`{name}`" for name in times), "policy − best rule, 95%"], rows)

page.text(
    "A vehicle's performance is taken as how many times as many loads it can serve as a single-load one under the same "
    "dispatcher, for the same mean time in the system. The single-load one runs at a utilisation of 1.2."
)
base, rows = arrivals(1, utilisation=1.2), []
for name in [*RULES, "policy"]:
    allowed, row = mean_times(name, base, 10).mean(), [f"`{name}`"]
    for capacity in 2, 3:
        low, high = 0.5, 4.5
        for _ in range(8):
            factor = (low + high) / 2
            low, high = (
                (factor, high)
                if mean_times(name, arrivals(capacity, period=base.period / factor), 10).mean() < allowed
                else (low, factor)
            )
        row.append((low + high) / 2)
    rows.append(row)
page.table(["dispatcher", "2 loads", "3 loads"], [*rows, ["the paper assumes", 1.8, 2.65]])
