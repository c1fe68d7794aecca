"""The commands that verify solutions and make instances."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from agvgym_agents.cli.arguments import AsJson, InstanceName, Plot, ProblemName, Seed, Settings
from agvgym_agents.cli.output import print_facts

if TYPE_CHECKING:
    from agvgym.core.instance import Instance, Solution


def check(
    source: InstanceName,
    solution: Annotated[Path, typer.Argument(help="A solution, or a result that holds one.")],
    json: AsJson = False,
    plot: Plot = None,
) -> None:
    """Verify a solution, and print its metrics or the rules that it breaks."""
    import agvgym
    from agvgym.files import format_json, read_json

    instance, content = agvgym.load(source), read_json(solution)
    check_plot_name(plot)
    if isinstance(content, dict):
        content = content.get("solution", content)
    if not isinstance(content, dict):
        raise agvgym.InputError(f"{solution}: the file holds no solution")
    try:
        metrics = agvgym.measure(instance, content)
    except agvgym.RuleError as error:
        raise agvgym.RuleError([f"{solution}: {violation}" for violation in error.violations]) from None
    if json:
        print(format_json(metrics))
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
    from agvgym.files import format_json
    from agvgym_agents.options import parse_settings

    to_folder = output is not None and output.suffix.lower() != ".json"
    if count > 1 and not to_folder:
        raise agvgym.InputError("more than one instance needs a folder: --output DIR")
    for number in range(seed, seed + count):
        instance = agvgym.generate(problem, number, **parse_settings(settings or []))
        if output is None:
            print(format_json(instance.to_dict()))
        else:
            agvgym.save(instance, output / f"{instance.name}.json" if to_folder else output)


def check_plot_name(path: Path | None) -> None:
    """Refuse an unknown picture format before any long work."""
    if path:
        from agvgym.core.drawing import picture_format

        picture_format(path)


def save_plot(instance: "Instance", solution: "Solution", path: Path) -> None:
    from agvgym.core.drawing import save_picture
    from agvgym.problems import find_problem

    save_picture(find_problem(instance.problem).draw(instance, solution), path)
