"""What `size` says of a plant."""

import math
from typing import Any

from matplotlib.figure import Figure

from agvgym.plant.problem.instance import Plant
from agvgym_agents.cli.output import print_table
from agvgym_agents.study import charts
from agvgym_agents.study.sizing import Sizing, Trial


def report_sizing(plant: Plant, sizing: Sizing, quiet: bool) -> tuple[list[dict[str, Any]], Figure]:
    if not quiet:
        header = [
            "chargers",
            "vehicles",
            "95th percentile, s",
            "mean, s",
            *(["on time"] if sizing.target.on_time else []),
        ]
        rows = (
            [each.chargers, each.vehicles, f"{each.p95}", f"{each.service_time}"]
            + ([f"{each.on_time:.1%}"] if sizing.target.on_time else [])
            + [each.replications, each.verdict, each.added_bays]
            for each in sizing.trials
        )
        print_table([*header, "replications", "meets the target", "added bays"], rows)
        print(*sizing.advice(), sep="\n")
    return [_record(trial, sizing) for trial in sizing.trials], charts.sizes(plant.name or "plant", sizing)


def _record(trial: Trial, sizing: Sizing) -> dict[str, Any]:
    figures = {key: getattr(trial, key) for key in ("p95", "service_time", "on_time")}
    return {
        "chargers": trial.chargers,
        "vehicles": trial.vehicles,
        "p95": trial.p95.mean,
        "service_time": trial.service_time.mean,
        "added_bays": trial.added_bays,
        "meets_target": trial.verdict and trial.verdict == "yes",
        "smallest": trial in sizing.answers,
        "too_close_to_call": trial.verdict == "too close to call",
        "on_time": trial.on_time.mean,
        "replications": trial.replications,
        "energy_balances": trial.is_balanced,
        "dispatcher": sizing.solver,
    } | {f"{key}_interval": None if math.isnan(each.interval) else each.interval for key, each in figures.items()}
