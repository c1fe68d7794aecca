from typing import Annotated

import typer

from agvgym_agents.cli.output import print_table


def list_all(problem: Annotated[str | None, typer.Argument(help="Show this problem's options too.")] = None) -> None:
    """Show the problems with their environments, solvers and bundled instances."""
    from agvgym.instances import bundled
    from agvgym.problems import PROBLEMS, find_problem
    from agvgym_agents.bench.public_sets import public_sets
    from agvgym_agents.solving.options import option_parameters
    from agvgym_agents.solving.registry import SOLVERS

    for name in [problem] if problem else PROBLEMS:
        found = find_problem(name)
        instances = [instance for instance, path in bundled().items() if path.parent.name == name]
        facts = [("environments", " ".join(found.env_ids)), ("instances", " ".join(instances))]
        print_table(["", ""], [*facts, ("solvers", " ".join(SOLVERS[name]))], f"{name}: {found.summary}")
    if not problem:
        print(f"Public sets, which `bench` downloads by name: {' '.join(public_sets())}")
    else:
        rows = []
        for name, solver in SOLVERS[problem].items():
            options = [f"{key}={option.default}" for key, option in option_parameters(solver.load()).items()]
            rows.append((name, solver.summary, " ".join(options)))
        print_table(["solver", "method", "options"], rows)
        settings = find_problem(problem).generator().model_dump()
        ranges = {key: "..".join(map(str, value)) for key, value in settings.items() if isinstance(value, tuple)}
        print_table(["generator setting", "default"], (settings | ranges).items())
