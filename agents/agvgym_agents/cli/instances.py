"""The commands that verify solutions and make instances."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from agvgym_agents.cli.arguments import AsJson, InstanceName, OrderFiles, Plot, ProblemName, Seed, Settings
from agvgym_agents.cli.inputs import refuse_replacing_inputs
from agvgym_agents.cli.output import print_facts, print_json

if TYPE_CHECKING:
    from agvgym.core.data.instance import Instance, Solution


def check(
    source: InstanceName,
    solution: Annotated[Path, typer.Argument(help="A solution, or a result that holds one.")],
    json: AsJson = False,
    plot: Plot = None,
    settings: Settings = None,
    orders: OrderFiles = None,
) -> None:
    """Verify a solution, and print its metrics or the rules that it breaks."""
    import agvgym
    from agvgym_agents.solving.options import read_solution_file

    instance, content = load_instance(source, settings, orders), read_solution_file(solution)
    check_plot_name(plot, instance)
    try:
        metrics = agvgym.measure(instance, content)
    except agvgym.RuleError as error:
        raise agvgym.RuleError([f"{solution}: {violation}" for violation in error.violations]) from None
    if json:
        print_json(metrics)
    else:
        print_facts({"solution": "valid"} | metrics)
    if plot:
        save_plot(instance, content, plot)


def generate(
    problem: ProblemName,
    seed: Seed = 0,
    count: Annotated[int, typer.Option(min=1, help="How many, with seeds that follow each other.")] = 1,
    output: Annotated[Path | None, typer.Option(metavar="PATH", help="A .json file, or a folder.")] = None,
    settings: Settings = None,
) -> None:
    """Draw random instances. Settings take a value or a range: --set jobs=20 --set vehicles=2..4."""
    import agvgym
    from agvgym_agents.solving.options import parse_settings

    chosen: dict[str, Any] = parse_settings(settings or [])
    _write((agvgym.generate(problem, number, **chosen) for number in range(seed, seed + count)), count, output)


def convert(
    source: InstanceName,
    output: Annotated[Path | None, typer.Option(metavar="PATH", help="A .json file, or a folder.")] = None,
    settings: Settings = None,
    orders: OrderFiles = None,
) -> None:
    """Write any instance file as JSON. Settings add what a table lacks: --set vehicles=3 --set load=Dock."""
    from agvgym.formats.loading import load_all
    from agvgym_agents.solving.options import instance_settings

    instances = load_all(source, instance_settings(settings, orders))
    _write(instances, len(instances), output)


def _write(instances: Iterable["Instance"], count: int, output: Path | None) -> None:
    import agvgym
    from agvgym.files import check_writable, safe_name
    from agvgym_agents.solving.outputs import check_file

    to_folder = output is not None and output.suffix.lower() != ".json"
    if output:
        check_writable(output, folder=to_folder)
    if count > 1 and not to_folder:
        raise agvgym.InputError(f"{count} instances need a folder: --output DIR")
    for instance in instances:
        if output is None:
            print_json(instance.to_dict())
        else:
            file = output / f"{safe_name(str(instance.name))}.json" if to_folder else output
            refuse_replacing_inputs(file)
            check_file(file, "convert")
            agvgym.save(instance, file)


def load_instance(
    source: str, settings: list[str] | None, orders: list[Path] | None = None, sizing: int | None = None
) -> Any:
    from agvgym.formats.loading import load_one
    from agvgym_agents.solving.options import instance_settings

    return load_one(source, instance_settings(settings, orders), sizing)


def _is_animation(path: Path, instance: "Instance | None") -> bool:
    return path.suffix.lower() == ".gif" and instance is not None and instance.problem == "grid"


def check_plot_name(path: Path | None, instance: "Instance | None" = None) -> None:
    """Refuse an unknown picture format before any long work."""
    from agvgym.files import check_writable

    if path:
        refuse_replacing_inputs(path)
        check_writable(path)
    if path and not _is_animation(path, instance):
        from agvgym.core.pictures.drawing import picture_format

        picture_format(path)


def check_output_name(path: Path | None, command: str) -> None:
    """Likewise for a result, which is JSON or a table."""
    from agvgym.files import check_suffix
    from agvgym_agents.solving.outputs import check_file

    if path:
        check_suffix(path, ".json", ".csv", ".xlsx", "")
        refuse_replacing_inputs(path)
        check_file(path, command)


def save_records(records: list[dict[str, Any]], path: Path) -> None:
    """As a table, or as JSON with their solutions."""
    from agvgym.files import write_json
    from agvgym.formats.tables.writing import TABLES, write_table

    if path.suffix.lower() in TABLES:
        write_table(path, ({key: row[key] for key in row if key != "solution"} for row in records))
    else:
        write_json(path, records)


def save_plot(instance: Any, solution: "Solution", path: Path) -> None:
    from agvgym.core.pictures.drawing import save_picture
    from agvgym.problems import find_problem

    if _is_animation(path, instance):
        from agvgym.files import write_atomically
        from agvgym.grid.problem.draw import animate

        write_atomically(path, animate(instance, solution))
    else:
        save_picture(find_problem(instance.problem).draw(instance, solution), path)
