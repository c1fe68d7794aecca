"""Ten minutes of training on the WEPA warehouse, against its rule. A finished run is reused."""

import time
from pathlib import Path

import numpy as np
import wepa
from common import Page, above

from agvgym.plant.generator.scenarios import PlantScenarios
from agvgym_agents import solve, train
from agvgym_agents.learning.policy.card import read_player
from agvgym_agents.playing.arena import Arena
from agvgym_agents.playing.autopilot import costs_of
from agvgym_agents.study.variants import Variant

RUNS, MINUTES = Path("runs/plant_learning"), 10


def trained(method: str) -> str:
    if not (RUNS / method).exists():
        logs = list(map(wepa.log_of, wepa.TRAINING_WEEKS))
        train("plant", RUNS / method, instances=wepa.FOLDER / "plant.json", orders=logs, method=method, minutes=MINUTES)
    return f"policy:path={RUNS / method}"


solvers = {"`rule`": "rule", "tuned rule": trained("rule"), "trained policy": trained("evolution")}
page, rows = Page("Learning in a real warehouse", cores="two cores"), []
page.text(
    f"The [WEPA warehouse](plant.md), with traffic. The tuned rule and the trained policy each had {MINUTES} minutes on weeks 1 to 4, "
    "with one seed. The defaults of `rule` were fitted on the same weeks, and both start from them. The bundled policy has seen "
    "generated sites only. Service times are in seconds."
)
for week in wepa.TEST_WEEKS:
    plant = wepa.load(week)
    results = {name: solve(plant, solver) for name, solver in (solvers | {"bundled policy": "policy"}).items()}
    for name, result in results.items():
        gap = above(result.objective, results["tuned rule"].objective)
        rows.append([week, name, round(result.objective), round(result.metrics["p95"]), round(gap, 1)])
    decisions = len(results["trained policy"].solution["actions"])
page.table(["week", "dispatcher", "mean", "95th percentile", "against the tuned rule, %"], rows)

arena = Arena.of(plant)
packed, network, begun = (
    arena.dynamics.pack_for_cost(plant),
    read_player(RUNS / "evolution", arena),
    time.process_time(),
)
costs_of(arena, packed, arena.dynamics.max_rows(plant), [network])
page.text(
    f"A decision takes {1e6 * (time.process_time() - begun) / decisions:.0f} µs, with its features and the planning of its route.",
    "## Under strain",
    f"The mean service time in week {week}, in conditions that none was trained for.",
)
strained = {
    "orders come 20% faster": PlantScenarios(hours=1000, pace=1.2).on(plant)(np.random.default_rng(0)),
    "a charger is out": Variant(chargers=len(plant.chargers) - 1).of(plant),
    "five vehicles fewer": Variant(plant.vehicles - 5).of(plant),
    "stops, 0.1% of the time": PlantScenarios(hours=1000, downtime=0.001).on(plant)(np.random.default_rng(0)),
}
page.table(
    ["condition", *solvers],
    [[name, *(round(solve(case, solver).objective) for solver in solvers.values())] for name, case in strained.items()],
)
