from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from agvgym_agents.cli.arguments import Folder, OrderFiles, RayAddress, Settings, Solvers, TimeLimit, WorkerCount
from agvgym_agents.cli.inputs import refuse_replacing_reports
from agvgym_agents.cli.output import print_table, printable, progress_bar


def bench(
    instances: Annotated[list[str], typer.Argument(help="Files, folders, bundled names, or public sets to download.")],
    solvers: Solvers,
    output: Folder,
    time_limit: TimeLimit = None,
    seeds: Annotated[list[int] | None, typer.Option("--seed", help="Repeat it for more runs. Default: 0.")] = None,
    settings: Settings = None,
    orders: OrderFiles = None,
    workers: WorkerCount = 1,
    ray: RayAddress = None,
) -> None:
    """Run solvers on instances, and write results.csv and report.html. Run it again to resume."""
    from agvgym_agents.solving.options import instance_settings

    refuse_replacing_reports(output)
    options = {"settings": instance_settings(settings, orders), "workers": workers, "ray": ray}
    bench_with_progress(instances, solvers, output, time_limit=time_limit, seeds=seeds or [0], **options)


def bench_with_progress(instances: Sequence[Any], solvers: list[str], output: Path, **settings: Any) -> Any:
    from agvgym_agents.bench.run import benchmark
    from agvgym_agents.bench.table import summarise
    from agvgym_agents.bench.trainings import grouped

    with progress_bar("benchmark") as update:
        table = benchmark(
            instances,
            solvers,
            output,
            watch=lambda done, runs: update(done / runs, f"{done} of {runs} runs"),
            **settings,
        )
    for group, summary in summarise(grouped(table)).groupby("set", sort=False):
        first = summary.iloc[0]
        print_table(
            ["solver", "gap %", "± 95%", "solved", "at reference", "proven", "mean bound", "open gap %", "seconds"],
            [
                (
                    r.solver,
                    round(r.gap, 2),
                    round(r.interval, 2),
                    f"{r.solved}/{r.runs}",
                    r.at_reference,
                    r.proven,
                    round(r.bound, 2),
                    round(r.open_gap, 2),
                    round(r.seconds, 3),
                )
                for r in summary.itertuples()
            ],
            f"{group}: gaps are to {first.optima} proven optima and {first.instances - first.optima} best known values",
        )
        for row in summary[summary["trainings"] > 1].itertuples():
            print(printable(f"{row.solver}: {row.trainings} training seeds, standard deviation {row.spread:.2f}"))
        for row in summary[summary["illegal_actions"] > 0].itertuples():
            print(
                printable(f"{row.solver} took {row.illegal_actions} illegal actions; the rule's choice replaced each")
            )
    for (solver, note), failed in table[table["status"] == "error"].groupby(["solver", "note"]):
        typer.echo(printable(f"{solver} failed on {len(failed)} run(s): {note}"), err=True)
    print(f"The report is {output / 'report.html'}; paired.csv, table.md and table.tex are beside it")
    return table
