from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from agvgym_agents.cli.arguments import AsJson, InstanceName, OrderFiles, Plot, Seed, Settings, TimeLimit
from agvgym_agents.cli.instances import check_output_name, check_plot_name, load_instance, save_plot
from agvgym_agents.cli.output import print_facts, print_json


def solve(
    source: InstanceName,
    solver: Annotated[str, typer.Option(metavar="NAME", help="NAME or NAME:key=value,...")] = "rule",
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    json: AsJson = False,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the result as JSON, or the schedule as .csv or .xlsx.")
    ] = None,
    plot: Plot = None,
    settings: Settings = None,
    orders: OrderFiles = None,
) -> None:
    """Solve one instance."""
    import agvgym
    from agvgym.files import write_json
    from agvgym.formats.tables.writing import TABLES
    from agvgym_agents.solving import run

    check_output_name(output, "solve")
    instance = load_instance(source, settings, orders)
    check_plot_name(plot, instance)
    result = run.solve(instance, solver, time_limit=time_limit, seed=seed)
    record = (result if json or output else replace(result, solution=None)).to_dict()  # a plant's is huge
    if json:
        print_json(record)
    else:
        print_facts(
            {key: record[key] for key in record if key not in ("metrics", "solution", "curve")} | result.metrics
        )
    if output and output.suffix.lower() not in TABLES:
        write_json(output, record)
    elif output and result.solution is None:
        typer.echo(f"{output} was not written: there is no solution", err=True)
    elif output and result.solution:
        agvgym.save_schedule(instance, result.solution, output)
    if plot and result.solution is None:
        typer.echo(f"{plot} was not drawn: there is no solution", err=True)
    elif plot and result.solution:
        save_plot(instance, result.solution, plot)
