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
    """Train a policy from nothing, and compare it with the best rule, the bundled policy, the GA and proven optima."""
    from agvgym.files import check_writable
    from agvgym.instances import FOLDER

    policy = output / "demo-policy"
    check_writable(output, folder=True)
    output.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as scratch:  # an earlier demo's policy stays until the new one is whole
        train_with_progress("cell", Path(scratch), minutes=minutes, seed=seed)
        shutil.copytree(scratch, policy, dirs_exist_ok=True)
    solvers = ["best-rule", f"policy:path={policy}", f"policy:path={policy},samples=128", "policy", "ga", "exact"]
    bench_with_progress([FOLDER / "cell"], solvers, output, time_limit=time_limit, seeds=[seed])
