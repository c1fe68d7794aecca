from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from agvgym_agents.cli.arguments import AsJson, InstanceName, OrderFiles, Plot, RayAddress, Seed, Settings, WorkerCount
from agvgym_agents.cli.instances import check_output_name, check_plot_name, load_instance
from agvgym_agents.cli.output import print_json, print_table, progress_bar

_YES = {True: "yes", False: "no"}


def size(
    source: InstanceName,
    orders: OrderFiles = None,
    p95: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", min=0.001, help="A plant's target: 95% of orders are served in this."),
    ] = None,
    max_vehicles: Annotated[
        int | None, typer.Option(help="Default: a fleet's own; for a cell, one a job; for a plant, half as many again.")
    ] = None,
    max_chargers: Annotated[int | None, typer.Option(min=1, help="For a plant. Default: those that it has.")] = None,
    solver: Annotated[str | None, typer.Option(metavar="NAME", help="Default: exact; for a plant, rule.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each size of a cell. Default: 10.")
    ] = None,
    seed: Seed = 0,
    json: AsJson = False,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the table as .csv, or with any schedules as .json.")
    ] = None,
    plot: Plot = None,
    settings: Settings = None,
    workers: WorkerCount = 1,
    ray: RayAddress = None,
) -> None:
    """How many vehicles do I need? Show a plant's service, or a cell's makespan, against the size of the fleet."""
    from agvgym.core.drawing import save_picture
    from agvgym.errors import refuse_unused
    from agvgym.files import write_atomically, write_json
    from agvgym.formats.schedule_table import format_csv
    from agvgym_agents.solving.workers import Workers

    check_output_name(output)
    check_plot_name(plot)
    instance = load_instance(source, settings, orders)
    if instance.problem == "plant":
        refuse_unused(["--time-limit"] if time_limit else (), "a plant's dispatchers take no time to search")
        limits = p95, max_vehicles, max_chargers
        records, figure = _size_plant(instance, limits, solver or "rule", seed, Workers(workers, ray), quiet=json)
    else:
        for_plants = {"--p95": p95, "--max-chargers": max_chargers, "--workers": workers > 1, "--ray": ray}
        refuse_unused((flag for flag, value in for_plants.items() if value), "it is for a plant")
        limit = 10 if time_limit is None else time_limit
        records, figure = _size_shop(instance, max_vehicles, solver or "exact", limit, seed, quiet=json)
    if json:
        print_json(records)
    if output and output.suffix.lower() == ".csv":
        write_atomically(output, format_csv({key: row[key] for key in row if key != "solution"} for row in records))
    elif output:
        write_json(output, records)
    if plot:
        save_picture(figure, plot)


def _size_shop(
    shop: Any, most: int | None, solver: str, seconds: float, seed: int, quiet: bool
) -> tuple[list[Any], Any]:
    from agvgym_agents.shop.sizing import draw_sizes, size_fleet

    with progress_bar("sizing") as update:

        def watch(done: int, most: int) -> None:
            update(done / most, f"{done + 1} of {most} vehicles")

        sizes = size_fleet(shop, most, solver=solver, time_limit=seconds, seed=seed, watch=watch)
    if not quiet:
        print_table(
            ["vehicles", "makespan", "bound", "proven", "marginal gain", "late jobs", "Pareto front", "objective"],
            [
                (s.vehicles, s.makespan, s.bound, _YES[s.proven], s.gain, s.late_jobs, _YES[s.pareto], s.objective)
                for s in sizes
            ],
        )
    return [asdict(size) for size in sizes], draw_sizes(shop.name or shop.problem, sizes)


def _size_plant(plant: Any, limits: Any, solver: str, seed: int, workers: Any, quiet: bool) -> tuple[list[Any], Any]:
    from agvgym_agents.bench.entries import Entry
    from agvgym_agents.bench.tasks import Task
    from agvgym_agents.plant.sizing import draw_sizing, size_plant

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
                    target and _YES[t.p95 <= target],
                    t.added_bays,
                )
                for t in sizing.trials
            ],
        )
        print("\n".join(_advice(sizing)))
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
