import re
from pathlib import Path
from typing import Annotated, Any

import typer

from agvgym_agents.cli.arguments import Folder, OrderFiles, ProblemName, RayAddress, Settings
from agvgym_agents.cli.output import progress_bar


def train(
    problem: ProblemName,
    output: Folder,
    minutes: Annotated[float | None, typer.Option(help="Train this long in all. Default: 5.")] = None,
    steps: Annotated[int | None, typer.Option(help="Or for this many steps in all.")] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="set-imitation, rollout-imitation, polishing, ppo, evolution or rule, or several. "
            "The default suits the problem.",
        ),
    ] = None,
    seeds: Annotated[list[int] | None, typer.Option("--seed", help="Default: 0. Repeat it for several runs.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint in the folder.")] = False,
    instances: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Train on a folder of these, or on your own plant or cell.")
    ] = None,
    orders: OrderFiles = None,
    start: Annotated[
        Path | None, typer.Option(metavar="POLICY", help="Fine-tune this policy: a folder, or a bundled name.")
    ] = None,
    device: Annotated[str | None, typer.Option(help="For example cuda. Default: cpu.")] = None,
    settings: Settings = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B", help="A run for each value of a setting.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Runs at a time, or the cores of one that evolves.")
    ] = None,
    ray: RayAddress = None,
) -> None:
    """Train a policy. Ctrl-C keeps the best one so far.

    Settings are the trainer's (--set lookahead=true), the generator's (--set generator.jobs=10..20),
    or those of your instances (--set vehicles=3).
    """
    from agvgym.errors import InputError
    from agvgym_agents.learning.policy.card import read_card
    from agvgym_agents.solving.options import nest, parse_settings
    from agvgym_agents.solving.workers import Workers

    flags = {
        "minutes": minutes,
        "steps": steps,
        "method": method,
        "instances": instances,
        "start": start,
        "device": device,
    }
    # `start` is the policy to go on from, unless it is a date.
    settings = [f"instance.{pair}" if re.match(r"start=\d+[-.]\d\d[-.]\d", pair) else pair for pair in settings or []]
    flagged = [f"{key}={value}" for key, value in flags.items() if value is not None]
    given: dict[str, Any] = parse_settings([*settings, *flagged])
    varied: dict[str, list[Any]] = {key: values.split(",") for key, values in parse_settings(vary or []).items()}
    keys = [*given, *varied, *(["seed"] if seeds else [])]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"{twice[0]} is given twice")
    given |= {"orders": orders} if orders else {}
    pool, several = Workers(workers or 1, ray), varied or len(seeds or []) > 1
    spreads = not several and _spreads_out(problem, output, resume, nest(given))
    if several or (ray and not spreads):
        from agvgym_agents.learning.run.sweep import sweep

        failures = 0
        for folder, failure in sweep(
            problem,
            output,
            given,
            varied | ({} if "seed" in keys and not seeds else {"seed": seeds or [0]}),
            pool,
            resume,
        ):
            print(f"{folder}: {failure or 'done'}", flush=True)
            failures += failure is not None
        raise typer.Exit(int(failures > 0))
    if spreads:
        given |= {"workers": workers, "ray": ray} if workers or ray else {}
    elif pool.count > 1:
        typer.echo("--workers is not used: a single run by this method takes one process", err=True)
    train_with_progress(problem, output, resume=resume, **nest(given | ({"seed": seeds[0]} if seeds else {})))
    print(read_card(output).verdict.advice(output))  # type: ignore[union-attr]


def _spreads_out(problem: str, output: Path, resume: bool, settings: dict[str, Any]) -> bool:
    """Whether one run can use many workers."""
    from agvgym_agents.learning.run.checkpoint import CHECKPOINT
    from agvgym_agents.learning.run.recipe import BY_EPISODES
    from agvgym_agents.learning.run.training import plan_run

    recipe = plan_run(problem, output, resume and (output / CHECKPOINT).exists(), settings)[0]
    return bool(set(recipe.method) & set(BY_EPISODES))


def train_with_progress(problem: str, output: Path, **settings: Any) -> None:
    from agvgym_agents.learning.run import training
    from agvgym_agents.learning.run.checkpoint import CHECKPOINT, Progress

    try:
        with progress_bar("training") as update:

            def watch(share: float, progress: Progress) -> None:
                update(share, f"{progress.steps:,} steps, best {progress.best_gap:+.1f}% against the rule")

            training.train(problem, output, watch=watch, **settings)
    except KeyboardInterrupt:
        if (output / CHECKPOINT).exists():
            typer.echo(
                f"Stopped. The best policy so far is in {output}; --resume goes on from here, and judges it.", err=True
            )
        raise
