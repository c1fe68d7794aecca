from pathlib import Path
from typing import Annotated

import typer

from agvgym_agents.cli.arguments import (
    Folder,
    InstanceName,
    OnTime,
    OrderFiles,
    Percentile,
    RayAddress,
    Replications,
    Seed,
    Settings,
)
from agvgym_agents.cli.output import print_table, printable


def study(
    source: InstanceName,
    output: Folder,
    orders: OrderFiles = None,
    p95: Percentile = None,
    on_time: OnTime = None,
    against: Annotated[
        str | None, typer.Option(metavar="INSTANCE", help="Another layout, to compare on the same orders.")
    ] = None,
    solver: Annotated[str | None, typer.Option(metavar="NAME", help="The dispatcher. Default: the best rule.")] = None,
    max_vehicles: Annotated[int | None, typer.Option(min=1, help="Default: half as many again.")] = None,
    replications: Replications = None,
    seed: Seed = 0,
    settings: Settings = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Processes to use. Default: one a core.")] = None,
    ray: RayAddress = None,
) -> None:
    """Study a plant by experiment: its fleet, its bottleneck and its room to grow, on one page for a customer.

    The same command again resumes from the runs in the folder.
    """
    from agvgym.core.kernels.cores import usable_cores
    from agvgym.errors import InputError
    from agvgym_agents.cli.plant_runs import lab_of, read
    from agvgym_agents.solving.outputs import output_folder
    from agvgym_agents.solving.workers import Workers
    from agvgym_agents.study.site_study import study_site, write_study
    from agvgym_agents.study.sizing import REPLICATIONS
    from agvgym_agents.study.target import Target

    sites = [read(name, settings, orders) for name in (source, *([against] if against else []))]
    for name, site in zip((source, against), sites):
        if site.instance.problem != "plant":
            raise InputError(f"{name}: a study is of a plant, and this is a {site.instance.problem}")
    inputs = sites[0].inputs | ({"other layout": Path(against).name} if against else {})
    pool = Workers(usable_cores() if workers is None and not ray else workers or 1, ray)
    with output_folder(output, "study"), lab_of(sites[0], seed, pool, "study", output) as lab:
        other = lab.on(sites[1].instance) if against else None
        found = study_site(lab, solver, Target(p95, on_time), replications or REPLICATIONS, max_vehicles, other)
        advice = write_study(
            found, output, inputs | {"dispatcher": found.solver}, [note for site in sites for note in site.notes]
        )
    print_table(
        ["remedy", "seconds saved", "ranked by"],
        [(each.remedy.name, f"{each.gain:,.1f}", f"{each.credit:,.1f}") for each in found.effects],
    )
    print(*map(printable, advice), f"The report is {output / 'report.html'}", sep="\n")
