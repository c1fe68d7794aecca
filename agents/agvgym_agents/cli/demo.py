from pathlib import Path
from typing import Annotated, Any

import typer

from agvgym_agents.cli.arguments import Folder, Seed
from agvgym_agents.cli.bench import bench_with_progress
from agvgym_agents.cli.output import progress_bar

_FIRST_SEED = 10**9  # of the cells that are solved exactly


def demo(
    output: Folder = Path("runs/demo"),
    minutes: Annotated[float, typer.Option(min=0, max=600, help="How long PPO trains.")] = 2.5,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each run of a solver.")] = 3,
    cells: Annotated[int, typer.Option(min=2, max=1000, help="How many to solve exactly.")] = 30,
    seed: Seed = 0,
) -> None:
    """Train plain PPO from nothing until it beats the rule, and measure how far it is from proven optima."""
    import agvgym
    from agvgym.files import write_atomically
    from agvgym_agents.bench.report import render
    from agvgym_agents.bench.table import summarise
    from agvgym_agents.learning import stock_ppo
    from agvgym_agents.solving.outputs import output_folder
    from agvgym_agents.solving.run import check_limits

    check_limits(time_limit, seed)
    with output_folder(output, "demo"):
        with progress_bar("training") as update:
            model, curve = stock_ppo.learn(max(minutes, 1e-9), seed, update)
        model.save(output / "ppo.zip")
        instances: list[Any] = [agvgym.generate("cell", _FIRST_SEED + n, **stock_ppo.CELLS) for n in range(cells)]
        solvers = ["rule", "best-rule", "policy", "exact"]
        table = bench_with_progress(instances, solvers, output / "bench", agents={"PPO": model}, time_limit=time_limit)
        rows = summarise(table).sort_values("gap", ascending=False).to_dict("records")
        write_atomically(
            output / "report.html", render("demo.html", last=curve[-1], curve=stock_ppo.draw(curve), rows=rows)
        )
    steps, gap, error = curve[-1]
    print(f"After {steps:,} steps PPO is {gap:+.1f}% ± {2 * error:.1f} against the rule. See {output / 'report.html'}")
