"""Where the policy wins and where replanning does, in a running cell. About five minutes."""

import time
import tracemalloc
from statistics import median

import gymnasium as gym
import numpy as np
from common import Page, running_cell

from agvgym.core.data.instance import Instance
from agvgym_agents import load_policy, solve
from agvgym_agents.bench.simulation import draw_scenarios
from agvgym_agents.bench.table import half_width
from agvgym_agents.learning.policy.card import BUNDLED
from agvgym_agents.learning.policy.players import read_player
from agvgym_agents.learning.policy.torch_player import threads
from agvgym_agents.playing.autopilot import costs_of, play_greedily
from agvgym_agents.playing.episodes import Best, EnvConfig
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.registry import rules_of

RULES, JOBS = rules_of("live-cell"), 50


def scenarios(count: int, severity: float = 1) -> list[Instance]:
    disturbances = {"machine_downtime": 0.03 * severity, "vehicle_downtime": 0.02 * severity, "noise": 0.2 * severity}
    return draw_scenarios(running_cell(), count, 0, {"jobs": JOBS, **disturbances})


def run(solver: str, cases: list[Instance]) -> np.ndarray:
    """The mean flow time and the seconds of each."""
    return np.array([(result.objective, result.seconds) for result in (solve(case, solver) for case in cases)]).T


def against(results: np.ndarray, other: np.ndarray) -> str:
    differences = 100 * (results[0] - other[0][: len(results[0])]) / other[0][: len(results[0])].mean()
    return f"{differences.mean():+.1f} ± {half_width(differences):.1f}"


page = Page("Live dispatch: the policy against rules and replanning")
page.text(
    f"A generated cell with 8 machines, 3 vehicles and one pile, at 85% load on its bottleneck; {JOBS} jobs a scenario. "
    "Differences are in percent of the mean flow time, paired by scenario, with 95% intervals. Below zero is better.",
    "## The dispatchers",
)
cases = scenarios(100)
results = {name: run(name, cases) for name in [*RULES, "policy"]}
results["hindsight:passes=1"] = run("hindsight:passes=1", cases[:40])
best = min(RULES, key=lambda name: results[name][0].mean())
page.table(
    ["dispatcher", "scenarios", "mean flow time", f"against `{best}`", "seconds a scenario"],
    [
        [f"`{name}`", len(r[0]), r[0].mean(), against(r, results[best]), f"{r[1].mean():.3f}"]
        for name, r in results.items()
    ],
)
config = EnvConfig.of(cases[0])
network, packed = read_player(BUNDLED / "live-cell", config), list(map(config.dynamics.pack_for_cost, cases))
decisions, begun = sum(len(play_greedily(Best(config, case, Budget()), network)) for case in cases), time.process_time()
for case, state in zip(cases, packed):
    costs_of(config, state, config.dynamics.max_rows(case), [network])
page.text(
    f"In the kernel, a decision of `policy` takes {1e6 * (time.process_time() - begun) / decisions:.1f} µs, with its features."
)

page.text(
    "## As the time for a plan shrinks",
    "`search` plans anew after each arrival, breakdown and repair. Longer runs cover only the first scenarios.",
)
policy, rows = results["policy"], []
for seconds, count in (0.002, 40), (0.015, 20), (0.1, 12):
    replanned = run(f"search:seconds={seconds}", cases[:count])
    rows.append(
        [
            f"{1000 * seconds:g}",
            count,
            round(replanned[1].mean() / np.median(policy[1])),
            against(replanned, results[best]),
            against(replanned, policy),
        ]
    )
page.table(["ms a plan", "scenarios", "times the policy's time", f"against `{best}`", "against `policy`"], rows)

page.text(
    "## As disturbance grows",
    f"20 scenarios each, against `{best}`. At 1, machines are down 3% of the time, vehicles 2%, and times vary by 20%.",
)
names, rows = ["policy", "search:seconds=0.01"], []
for severity in 0, 1, 3:
    cases = scenarios(20, severity)
    rows.append([severity, *(against(run(name, cases), run(best, cases)) for name in names)])
page.table(["disturbance", *(f"`{name}`" for name in names)], rows)

page.text(
    "## A run of 10,000 jobs",
    "A decision is one `predict` and one `step`. Memory is what Python and NumPy hold beyond the scenario itself.",
)
env, network = (
    gym.make("agvgym/LiveCell-v0", instance=running_cell(), jobs=10_000, reward="cost"),
    load_policy("live-cell"),
)
(observation, _), over, times, memory = env.reset(seed=0), False, np.zeros(10**6), []
with threads(1):
    for step in range(len(times)):
        if step % 40_000 == 0:  # tracing slows everything down, so it covers only short stretches
            tracemalloc.start()
        begun = time.perf_counter()
        observation, _, over, _, _ = env.step(network.predict(observation, deterministic=True)[0])
        times[step] = time.perf_counter() - begun
        if step % 40_000 == 1000:
            memory.append(tracemalloc.get_traced_memory()[0] / 1000)
            tracemalloc.stop()
        if over:
            break
quarters = np.array_split(times[:step], 4)
page.table(
    ["quarter of the run", 1, 2, 3, 4], [["median ms a decision", *(f"{1000 * median(part):.3f}" for part in quarters)]]
)
page.text(
    f"Over stretches of 1,000 decisions throughout its {step:,}, memory grew by {min(memory):.0f} to {max(memory):.0f} kB."
)
