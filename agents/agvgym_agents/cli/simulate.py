from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from agvgym_agents.cli.arguments import (
    Folder,
    InstanceName,
    OrderFiles,
    RayAddress,
    Replications,
    Seed,
    Settings,
    WorkerCount,
)
from agvgym_agents.cli.inputs import refuse_replacing_reports
from agvgym_agents.cli.output import print_table, progress_bar


def simulate(
    source: InstanceName,
    output: Folder,
    solvers: Annotated[
        list[str] | None, typer.Option("--solver", metavar="NAME", help="Repeat it for more. Default: all rules.")
    ] = None,
    orders: OrderFiles = None,
    scenarios: Annotated[int | None, typer.Option(min=1, max=10_000, help="How many to draw. Default: 20.")] = None,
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
    replications: Replications = None,
) -> None:
    """Compare dispatchers with the first: on replications of a plant's log, or on random scenarios of a cell.

    Settings shape the scenarios (--set jobs=200, --set pace=1.2) or the instance (--set vehicles=3).
    A tandem instance is designed, and then run.
    """
    from agvgym.errors import refuse_unused
    from agvgym.shop.problem.instance import Cell
    from agvgym_agents.bench import simulation
    from agvgym_agents.cli.plant_runs import read
    from agvgym_agents.solvers.live_cell.demand import with_arrival_rate
    from agvgym_agents.solving.outputs import output_folder
    from agvgym_agents.solving.registry import rules_of
    from agvgym_agents.solving.workers import Workers

    refuse_replacing_reports(output, "scenarios/*")
    given = read(source, [*(settings or []), *([f"objective={objective}"] if objective else [])], orders)
    instance, shaping, pool = given.instance, given.shaping, Workers(workers, ray)
    if instance.problem == "plant":
        if scenarios:
            refuse_unused(["--scenarios"], "a plant is simulated on its log; see --replications")
        names = _with_time_limit("plant", solvers or rules_of("plant"), time_limit)
        return _compare_on_log(given, names, output, seed, pool, replications)
    if replications:
        refuse_unused(["--replications"], "it is for a plant; see --scenarios")
    demand = ""
    if isinstance(instance, Cell):
        shaping, demand = with_arrival_rate(instance, _with_its_own_fleet(source, given), shaping)
    drawn = simulation.draw_scenarios(instance, scenarios or 20, seed, shaping)
    if len(drawn) < (scenarios or 0):
        refuse_unused(["--scenarios"], f"{source} is one saved scenario")
    names = _with_time_limit(drawn[0].problem, solvers or rules_of(drawn[0].problem), time_limit)
    with output_folder(output, "simulate"), progress_bar("simulation") as update:
        table = simulation.simulate(
            drawn, names, output, seed, pool, lambda done, runs: update(done / runs, f"{done} of {runs} runs"), demand
        )
    if demand:
        print(demand)
    header = ["dispatcher", "mean", "difference", "± 95%", "%", "wins", "losses", "failures", "ms a decision"]
    print_table(
        header, table.round(3).itertuples(index=False), f"{len(drawn)} scenarios; differences are to {names[0]}"
    )
    print(f"The report is {output / 'report.html'}")


def _with_its_own_fleet(source: str, given: Any) -> Any:
    """The cell without the settings that change its fleet. None if its file states no fleet."""
    import agvgym
    from agvgym.formats.reading import collecting_notes

    others = {key: value for key, value in given.settings.items() if key not in ("vehicles", "battery")}
    with suppress(agvgym.InputError), collecting_notes(quiet=True):
        return given.instance if others == given.settings else agvgym.load(source, **others)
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


def _compare_on_log(
    given: Any, solvers: list[str], output: Path, seed: int, workers: Any, replications: int | None
) -> None:
    from agvgym.plant.problem.bounds import lower_bound
    from agvgym_agents.cli.plant_runs import lab_of
    from agvgym_agents.solving.outputs import output_folder
    from agvgym_agents.study.comparison import REPLICATIONS, compare

    with output_folder(output, "simulate"), lab_of(given, seed, workers, "simulation", output) as lab:
        plant = lab.plant
        table = compare(lab, solvers, output, replications or REPLICATIONS, given.inputs, given.notes)
    columns = {"solver": "dispatcher", "service_time_estimate": "mean, s", "p95_estimate": "95th percentile"}
    columns |= {"tardiness": "tardiness"} if plant.objective == "tardiness" else {}
    columns |= {"difference": "difference", "interval": "± 95%", "percent": "%"}
    columns |= {"better_days": "days better", "worse_days": "days worse"}
    shown = (
        table[list(columns)].round(1).assign(**{key: table[key].map(format) for key in columns if "estimate" in key})
    )
    title = (
        f"{len(plant.orders):,} orders; the lower bound is {lower_bound(plant):,.0f} s; differences are to {solvers[0]}"
    )
    print_table(list(columns.values()), shown.itertuples(index=False), title)
    if table.get("charger_load", table["orders"] * 0).min() >= 1:
        print("The energy does not balance: the vehicles draw more than the chargers can give.")
    print(f"The report is {output / 'report.html'}")
