from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from agvgym_agents.cli.arguments import Folder, InstanceName, OrderFiles, RayAddress, Seed, Settings, WorkerCount
from agvgym_agents.cli.output import print_table, progress_bar


def simulate(
    source: InstanceName,
    output: Folder,
    solvers: Annotated[
        list[str] | None, typer.Option("--solver", metavar="NAME", help="Repeat it for more. Default: all rules.")
    ] = None,
    orders: OrderFiles = None,
    scenarios: Annotated[int | None, typer.Option(min=1, help="How many to draw. Default: 20.")] = None,
    objective: Annotated[
        str | None,
        typer.Option(help="For a cell flow_time (default), tardiness, makespan or costs; for a plant tardiness."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each plan of a planning solver.")
    ] = None,
    seed: Seed = 0,
    settings: Settings = None,
    workers: WorkerCount = 1,
    ray: RayAddress = None,
) -> None:
    """Compare dispatchers with the first: on a plant's log day by day, or on random scenarios of a cell.

    Settings shape the scenarios (--set jobs=200, --set pace=1.2) or the instance (--set vehicles=3).
    A tandem instance is designed, and then run.
    """
    import agvgym
    from agvgym.errors import refuse_unused
    from agvgym.files import check_writable
    from agvgym.shop.problem.instance import Cell
    from agvgym_agents.bench import simulation
    from agvgym_agents.live_cell.demand import describe_demand
    from agvgym_agents.solving.options import instance_settings
    from agvgym_agents.solving.registry import rules_of
    from agvgym_agents.solving.workers import Workers

    check_writable(output, folder=True)
    given = instance_settings([*(settings or []), *([f"objective={objective}"] if objective else [])], orders)
    shaping = {key: given.pop(key) for key in simulation.scenario_settings() & given.keys()}
    instance, pool = agvgym.load(source, **given), Workers(workers, ray)
    if instance.problem == "plant":
        refuse_unused(["--scenarios"] if scenarios else (), "a plant is simulated on its log")
        drawn = [_changed_log(instance, shaping, seed)]
    else:
        drawn = simulation.draw_scenarios(instance, scenarios or 20, seed, shaping)
    if len(drawn) < (scenarios or 0):
        refuse_unused(["--scenarios"], f"{source} is one saved scenario")
    names = _with_time_limit(drawn[0].problem, solvers or rules_of(drawn[0].problem), time_limit)
    if instance.problem == "plant":
        compare_on_log(drawn[0], names, output, seed, pool)
        return
    demand = describe_demand(instance, shaping, _unchanged(source, given)) if isinstance(instance, Cell) else ""
    with progress_bar("simulation") as update:
        table = simulation.simulate(
            drawn, names, output, seed, pool, lambda done, runs: update(done / runs, f"{done} of {runs} runs"), demand
        )
    print(demand, end="\n" * bool(demand))
    header = ["dispatcher", "mean", "difference", "± 95%", "%", "wins", "losses", "failures", "ms a decision"]
    print_table(
        header, table.round(3).itertuples(index=False), f"{len(drawn)} scenarios; differences are to {names[0]}"
    )
    print(f"The report is {output / 'report.html'}")


def _unchanged(source: str, settings: dict[str, Any]) -> Any:
    """The cell with its file's own fleet, if it has one and the settings change it."""
    import agvgym
    from agvgym.formats.reading import without_notes

    fleet = settings.keys() & {"vehicles", "battery"}
    with suppress(agvgym.InputError), without_notes():
        return agvgym.load(source, **{key: settings[key] for key in settings.keys() - fleet}) if fleet else None
    return None


def _with_time_limit(problem: str, solvers: list[str], seconds: float | None) -> list[str]:
    from agvgym.errors import refuse_unused
    from agvgym_agents.solving.options import parse_spec
    from agvgym_agents.solving.registry import find_solver

    if seconds is None:
        return solvers
    timed = [
        f"{spec}{',' if options else ':'}seconds={seconds:g}"
        if find_solver(problem, name).plans and "seconds" not in options
        else spec
        for spec, (name, options) in zip(solvers, map(parse_spec, solvers))
    ]
    if timed == solvers:
        refuse_unused(["--time-limit"], "it is for dispatchers that plan, and that name no `seconds` of their own")
    return timed


def _changed_log(plant: Any, settings: dict[str, Any], seed: int) -> Any:
    """At another pace, or with stops. It is the whole log, unless the settings ask for some hours."""
    import agvgym
    from agvgym_agents.bench.simulation import draw_scenarios

    if "objective" in settings:
        plant = agvgym.load(plant, objective=settings.pop("objective"))
    if not settings:
        return plant
    return draw_scenarios(plant, 1, seed, {"hours": 10**6} | settings)[0].model_copy(update={"name": plant.name})


def compare_on_log(plant: Any, solvers: list[str], output: Path, seed: int, workers: Any) -> Any:
    from agvgym.plant.problem.metrics import lower_bound
    from agvgym_agents.study.comparison import compare
    from agvgym_agents.study.remarks import on_the_drawing

    with progress_bar("simulation") as update:
        table = compare(
            plant, solvers, output, seed, workers, lambda done, runs: update(done / runs, f"{done} of {runs} runs")
        )
    columns = {"solver": "dispatcher", "service_time": "mean, s", "p95": "95th percentile"}
    columns |= {"tardiness": "tardiness"} if plant.objective == "tardiness" else {}
    columns |= {
        "difference": "difference",
        "interval": "± 95%",
        "percent": "%",
        "better_days": "days better",
        "worse_days": "days worse",
    }
    title = (
        f"{len(plant.orders):,} orders; the lower bound is {lower_bound(plant):,.0f} s; differences are to {solvers[0]}"
    )
    print_table(list(columns.values()), table[list(columns)].round(1).itertuples(index=False), title)
    print(*on_the_drawing(plant), f"The report is {output / 'report.html'}", sep="\n")
    return table
