from pathlib import Path
from typing import Annotated

import typer

from agvgym_agents.cli.arguments import AsJson, InstanceName, OrderFiles, Plot, Seed, Settings
from agvgym_agents.cli.instances import check_output_name, check_plot_name, load_instance, save_records
from agvgym_agents.cli.output import YES, print_json, print_table, progress_bar

_Cost = Annotated[str, typer.Argument(metavar="COST", show_default=False)]


def tradeoff(
    source: InstanceName,
    first: _Cost,
    second: _Cost,
    solver: Annotated[str, typer.Option(metavar="NAME", help="Only exact methods prove a point.")] = "exact",
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="For each run. Default: 10.")] = None,
    points: Annotated[int, typer.Option(min=3, help="The most to look for.")] = 20,
    seed: Seed = 0,
    json: AsJson = False,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the table as .csv or .xlsx, or with the solutions as .json."),
    ] = None,
    plot: Plot = None,
    settings: Settings = None,
    orders: OrderFiles = None,
) -> None:
    """List the best solutions between two costs. All others count for nothing.

    In a shop: makespan, tardiness, flow_time, empty, loaded, setup, charge, energy, processing or vehicles.
    On a grid: makespan and swap_distance. In a tandem system: flow and penalty.
    """
    from agvgym.core.pictures.drawing import save_picture
    from agvgym_agents.study.tradeoff import Front

    check_output_name(output, "tradeoff")
    check_plot_name(plot)
    front = Front(load_instance(source, settings, orders), (first, second), solver, time_limit, seed)
    with progress_bar("trade-off") as update:
        front.trace(points, lambda found: update(found / points, f"{found} points"))
    records = [{first: p.first, second: p.second, "proven": p.proven, "solution": p.solution} for p in front.points]
    if json:
        print_json(records)
    else:
        print_table([first, second, "proven"], [(p.first, p.second, YES[p.proven]) for p in front.points])
        print("A point is proven if no solution is as good in both costs, and better in one.")
        print("No other such point exists." if front.is_whole else "There may be further points between them.")
    if output:
        save_records(records, output)
    if plot:
        save_picture(front.draw(), plot)
