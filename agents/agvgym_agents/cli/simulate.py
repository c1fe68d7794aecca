from typing import Annotated

import typer

from agvgym_agents.cli.arguments import Folder, InstanceName, RayAddress, Seed, Settings, Solvers, WorkerCount
from agvgym_agents.cli.output import print_table, progress_bar


def simulate(
    source: InstanceName,
    solvers: Solvers,
    output: Folder,
    scenarios: Annotated[int | None, typer.Option(min=1, help="How many to draw. Default: 20.")] = None,
    objective: Annotated[str | None, typer.Option(help="flow_time (default), tardiness or makespan.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each plan of a planning solver.")
    ] = None,
    seed: Seed = 0,
    settings: Settings = None,
    workers: WorkerCount = 1,
    ray: RayAddress = None,
) -> None:
    """Run dispatchers over the same random scenarios of a cell, and compare each with the first.

    Settings shape the scenarios (--set jobs=200 --set noise=0.3) or the instance (--set vehicles=3).
    A tandem instance is designed, and then run.
    """
    import agvgym
    from agvgym.errors import refuse_unused
    from agvgym.files import check_writable
    from agvgym_agents.bench import simulation
    from agvgym_agents.solving.options import instance_settings, parse_spec
    from agvgym_agents.solving.registry import PLANNING_DISPATCHERS
    from agvgym_agents.solving.workers import Workers

    check_writable(output, folder=True)
    given = instance_settings([*(settings or []), *([f"objective={objective}"] if objective else [])])
    shaping = {key: given.pop(key) for key in simulation.scenario_settings() & given.keys()}
    drawn = simulation.draw_scenarios(agvgym.load(source, **given), scenarios or 20, seed, shaping)
    if len(drawn) < (scenarios or 0):
        refuse_unused(["--scenarios"], f"{source} is one saved scenario")
    untimed = list(solvers)
    for index, spec in enumerate(solvers):
        name, options = parse_spec(spec)
        if time_limit is not None and name in PLANNING_DISPATCHERS and "seconds" not in options:
            solvers[index] += f"{',' if options else ':'}seconds={time_limit:g}"
    if time_limit is not None and solvers == untimed:
        refuse_unused(["--time-limit"], "it is for dispatchers that plan, and that name no `seconds` of their own")
    with progress_bar("simulation") as update:
        table = simulation.simulate(
            drawn,
            solvers,
            output,
            seed,
            Workers(workers, ray),
            lambda done, runs: update(done / runs, f"{done} of {runs} runs"),
        )
    header = ["dispatcher", "mean", "difference", "± 95%", "%", "wins", "losses", "failures", "ms a decision"]
    print_table(
        header, table.round(3).itertuples(index=False), f"{len(drawn)} scenarios; differences are to {solvers[0]}"
    )
    print(f"The report is {output / 'report.html'}")
