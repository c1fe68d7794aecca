from pathlib import Path
from typing import Annotated, Any

import typer

from agvgym_agents.cli.arguments import Folder, ProblemName, Settings
from agvgym_agents.cli.output import progress_bar


def train(
    problem: ProblemName,
    output: Folder,
    minutes: Annotated[float | None, typer.Option(help="Train this long in all. Default: 5.")] = None,
    steps: Annotated[int | None, typer.Option(help="Or for this many steps in all.")] = None,
    method: Annotated[str | None, typer.Option(metavar="NAME", help="Default: ppo.")] = None,
    seed: Annotated[int | None, typer.Option(help="Default: 0.")] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the checkpoint in the folder.")
    ] = False,
    settings: Settings = None,
) -> None:
    """Train a policy on generated instances. Ctrl-C keeps the best one so far.

    Settings are the trainer's (--set width=128) or the generator's (--set generator.jobs=10..20).
    """
    from agvgym_agents.options import nest, parse_settings

    flags = {"minutes": minutes, "steps": steps, "method": method, "seed": seed}
    given = {key: value for key, value in flags.items() if value is not None}
    train_with_progress(problem, output, resume=resume, **nest(parse_settings(settings or [])) | given)
    print(f"The best policy is in {output}. Use it with --solver policy:path={output}")


def train_with_progress(problem: str, output: Path, **settings: Any) -> None:
    from agvgym_agents.learning import training
    from agvgym_agents.learning.checkpoint import CHECKPOINT, Progress

    try:
        with progress_bar("training") as update:

            def watch(share: float, progress: Progress) -> None:
                update(share, f"{progress.steps:,} steps, best {progress.best_gap:+.1f}% against the rule")

            training.train(problem, output, watch=watch, **settings)
    except KeyboardInterrupt:
        if (output / CHECKPOINT).exists():
            typer.echo(
                f"Stopped. The best policy so far is in {output}; --resume goes on from here.", err=True
            )
        raise
