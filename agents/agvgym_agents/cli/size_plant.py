"""What `size` does for a plant."""

from dataclasses import asdict
from typing import Any

from agvgym_agents.bench.entries import Entry
from agvgym_agents.bench.tasks import Task
from agvgym_agents.cli.output import YES, print_table, progress_bar
from agvgym_agents.study.remarks import on_the_drawing
from agvgym_agents.study.sizing import draw_sizing, size_plant


def size_on_log(plant: Any, limits: Any, solver: str, seed: int, workers: Any, quiet: bool) -> tuple[list[Any], Any]:
    target, most_vehicles, most_chargers = limits
    task = Task(Entry(plant.name or "plant", "plant", plant), solver, seed, None)
    with progress_bar("sizing") as update:

        def watch(done: int, planned: int) -> None:
            update(done / planned, f"{done} runs")

        sizing = size_plant(plant, target, most_vehicles, most_chargers, task, workers, watch)
    records = [
        asdict(trial) | {"meets_target": target and trial.p95 <= target, "smallest": trial in sizing.answers}
        for trial in sizing.trials
    ]
    if not quiet:
        print_table(
            ["chargers", "vehicles", "95th percentile, s", "mean, s", "meets the target", "added bays"],
            [
                (
                    t.chargers,
                    t.vehicles,
                    round(t.p95),
                    round(t.service_time),
                    target and YES[t.p95 <= target],
                    t.added_bays,
                )
                for t in sizing.trials
            ],
        )
        print(*_advice(sizing), *on_the_drawing(plant), sep="\n")
    return records, draw_sizing(task.entry.name, sizing)


def _advice(sizing: Any) -> list[str]:
    def words(trial: Any) -> str:
        return f"{trial.vehicles} vehicle(s)" + f" with {trial.chargers} charger(s)" * bool(trial.chargers)

    best = min(sizing.trials, key=lambda trial: trial.p95)
    lines = [
        f"Enough: {words(trial)}, which serve 95% of the orders in {trial.p95:,.0f} s." for trial in sizing.answers
    ]
    if sizing.target and not lines:
        lines.append(
            f"No fleet that was tried meets {sizing.target:g} s. The best, {words(best)}, takes {best.p95:,.0f} s."
        )
    if sizing.target and sizing.target < sizing.least_p95:
        lines.append(f"None can: even alone in the plant, 95% of the orders take up to {sizing.least_p95:,.0f} s.")
    level = sizing.saturation(best.chargers)
    if level.vehicles < sizing.by_chargers[best.chargers][-1].vehicles:
        return [*lines, f"Beyond {words(level)}, more vehicles gain under 5%."]
    return [*lines, f"More vehicles still help at {level.vehicles}; see --max-vehicles."]
