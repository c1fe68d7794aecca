from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from agvgym_agents.cli.arguments import AsJson, InstanceName, Plot, Seed, Settings
from agvgym_agents.cli.instances import check_output_name, check_plot_name, load_instance
from agvgym_agents.cli.output import print_json, print_table, progress_bar


def size(
    source: InstanceName,
    max_vehicles: Annotated[int | None, typer.Option(help="Default: a fleet's own; for a cell, one a job.")] = None,
    solver: Annotated[str, typer.Option(metavar="NAME", help="A cell solver.")] = "exact",
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each fleet size.")] = 10,
    seed: Seed = 0,
    json: AsJson = False,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the table as .csv, or with its schedules as .json.")
    ] = None,
    plot: Plot = None,
    settings: Settings = None,
) -> None:
    """How many vehicles do I need? Show the makespan against the size of the fleet."""
    from agvgym.core.drawing import save_picture
    from agvgym.files import write_atomically, write_json
    from agvgym.formats.schedule_table import format_csv
    from agvgym_agents.shop.sizing import draw_sizes, size_fleet

    check_output_name(output)
    instance = load_instance(source, settings)
    check_plot_name(plot)
    with progress_bar("sizing") as update:

        def watch(done: int, most: int) -> None:
            update(done / most, f"{done + 1} of {most} vehicles")

        sizes = size_fleet(instance, max_vehicles, solver=solver, time_limit=time_limit, seed=seed, watch=watch)
    records = [asdict(size) for size in sizes]
    if json:
        print_json(records)
    else:
        words = {True: "yes", False: "no"}
        print_table(
            ["vehicles", "makespan", "bound", "proven", "marginal gain", "late jobs", "Pareto front", "objective"],
            [
                (s.vehicles, s.makespan, s.bound, words[s.proven], s.gain, s.late_jobs, words[s.pareto], s.objective)
                for s in sizes
            ],
        )
    if output and output.suffix.lower() == ".csv":
        write_atomically(output, format_csv({key: row[key] for key in row if key != "solution"} for row in records))
    elif output:
        write_json(output, records)
    if plot:
        save_picture(draw_sizes(instance.name or instance.problem, sizes), plot)
