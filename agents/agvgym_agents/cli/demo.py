import multiprocessing
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from agvgym_agents.cli.arguments import Folder, Seed
from agvgym_agents.cli.bench import bench_with_progress
from agvgym_agents.cli.train import train_with_progress


def demo(
    output: Folder = Path("runs/demo"),
    minutes: Annotated[float, typer.Option(help="How long to train.")] = 1.0,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each run of a solver.")] = 3,
    seed: Seed = 0,
) -> None:
    """Train policies from nothing: for cells, against proven optima, and for a warehouse, against its tuned rule."""
    from agvgym.files import check_writable
    from agvgym.instances import FOLDER
    from agvgym_agents.cli.demo_report import open_report, plant_act
    from agvgym_agents.solving.workers import end_with_parent

    policy = output / "demo-policy"
    check_writable(output, folder=True)
    output.mkdir(parents=True, exist_ok=True)
    named = {"rule": "best-rule", "policy": f"policy:path={policy}", "exact": "exact"}
    solvers = ["best-rule", named["policy"], f"{named['policy']},samples=128", "policy", "ga", "exact"]
    with multiprocessing.get_context("spawn").Pool(1, end_with_parent) as other_core:
        plant = other_core.apply_async(plant_act, (output / "plant", minutes, seed))
        with TemporaryDirectory() as scratch:  # an earlier demo's policy stays until the new one is whole
            train_with_progress("cell", Path(scratch), minutes=minutes, seed=seed)
            shutil.copytree(scratch, policy, dirs_exist_ok=True)
        bench_with_progress([FOLDER / "cell"], solvers, output, time_limit=time_limit, seeds=[seed])
        print("Meanwhile, a policy trains on a warehouse ...", flush=True)
        row = plant.get()
    open_report(output, minutes, row, named)
    print(f"There its service time is {row['percent']:+.0f}% against the tuned rule. See {output / 'report.html'}")
