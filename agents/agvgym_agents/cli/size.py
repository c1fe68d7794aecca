from pathlib import Path
from typing import Annotated

import typer

from agvgym_agents.cli.arguments import (
    AsJson,
    InstanceName,
    OnTime,
    OrderFiles,
    Percentile,
    Plot,
    RayAddress,
    Replications,
    Seed,
    Settings,
    WorkerCount,
)
from agvgym_agents.cli.instances import check_output_name, check_plot_name, load_instance, save_records
from agvgym_agents.cli.output import print_json


def size(
    source: InstanceName,
    orders: OrderFiles = None,
    p95: Percentile = None,
    max_vehicles: Annotated[
        int | None, typer.Option(help="Default: a fleet's own; for a cell, one a job; for a plant, half as many again.")
    ] = None,
    max_chargers: Annotated[
        int | None, typer.Option(min=1, help="Default: a plant's own; for a cell, as many piles as help.")
    ] = None,
    due_dates: Annotated[bool, typer.Option("--due-dates", help="Size a cell for the fewest late jobs.")] = False,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: exact; for a plant, the best rule.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each size of a cell. Default: 10.")
    ] = None,
    seed: Seed = 0,
    json: AsJson = False,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the table as .csv or .xlsx, or with any schedules as .json."),
    ] = None,
    plot: Plot = None,
    settings: Settings = None,
    workers: WorkerCount = 1,
    ray: RayAddress = None,
    on_time: OnTime = None,
    replications: Replications = None,
) -> None:
    """How many vehicles do I need? Show a plant's service, or a cell's makespan, against the size of the fleet."""
    from agvgym.core.pictures.drawing import save_picture
    from agvgym.errors import refuse_unused
    from agvgym_agents.cli.plant_runs import lab_of, read
    from agvgym_agents.cli.size_plant import report_sizing
    from agvgym_agents.cli.size_shop import size_shop
    from agvgym_agents.solving.workers import Workers
    from agvgym_agents.study.sizing import REPLICATIONS, counts_of_chargers, size_plant
    from agvgym_agents.study.target import Target

    check_output_name(output, "size")
    check_plot_name(plot)
    given = read(source, settings, orders, sizing=max_vehicles or 0)
    if given.instance.problem == "plant":
        for_cells = {"--time-limit": time_limit, "--due-dates": due_dates}
        refuse_unused((flag for flag, value in for_cells.items() if value), "it is for a cell")
        with lab_of(given, seed, Workers(workers, ray), "sizing") as lab:
            counts, target = counts_of_chargers(lab, max_chargers), Target(p95, on_time)
            sizing = size_plant(lab, solver, target, max_vehicles, counts, replications or REPLICATIONS)
        records, figure = report_sizing(lab.plant, sizing, quiet=json)
    else:
        instance = (
            load_instance(source, settings, orders, sizing=max_vehicles or 0) if given.shaping else given.instance
        )
        for_plants = {
            "--p95": p95,
            "--on-time": on_time,
            "--replications": replications,
            "--workers": workers > 1,
            "--ray": ray,
        }
        refuse_unused((flag for flag, value in for_plants.items() if value), "it is for a plant")
        has_battery = getattr(instance, "battery", None)
        if max_chargers and not has_battery:
            refuse_unused(["--max-chargers"], "there is no battery")
        run = solver or "exact", time_limit, seed
        records, figure = size_shop(instance, max_vehicles, max_chargers, due_dates, run, quiet=json)
    if json:
        print_json(records)
    if output:
        save_records(records, output)
    if plot:
        save_picture(figure, plot)
