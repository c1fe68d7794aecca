import multiprocessing
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer

from agvgym_agents.cli.arguments import Folder, Seed
from agvgym_agents.cli.bench import bench_with_progress
from agvgym_agents.cli.train import train_with_progress

# It has the time of the warehouse's two runs, so the network is small, and the cells are of one kind.
_CELLS: dict[str, Any] = {"width": 32, "depth": 2, "learning_rate": 0.008, "validation": 100}
_CELLS |= {"generator": {"jobs": "3..6", "transport": 1, "battery": 1}, "method": "set-imitation,polishing,polishing"}


def demo(
    output: Folder = Path("runs/demo"),
    minutes: Annotated[float, typer.Option(help="For each run in the warehouse; the cells have twice that.")] = 1.0,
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
    trained = f"policy:path={policy}"
    named = {"rule": "best-rule", "alone": f"{trained},lookahead=false", "policy": trained, "exact": "exact"}
    solvers = ["best-rule", named["alone"], trained, "policy", "ga", "exact"]
    with multiprocessing.get_context("spawn").Pool(1, end_with_parent) as other_core:
        plant = other_core.apply_async(plant_act, (output / "plant", minutes, seed))
        with TemporaryDirectory() as scratch:  # an earlier demo's policy stays until the new one is whole
            train_with_progress("cell", Path(scratch), minutes=2 * minutes, seed=seed, **_CELLS)
            shutil.copytree(scratch, policy, dirs_exist_ok=True)
        bench_with_progress([FOLDER / "cell"], solvers, output, time_limit=time_limit, seeds=[seed])
        print("Meanwhile, a policy trains on a warehouse ...", flush=True)
        row = plant.get()
    open_report(output, minutes, row, named)
    print(f"There its service time is {row['percent']:+.0f}% against the tuned rule. See {output / 'report.html'}")
