"""Dispatchers on one plant's log, compared on the same replications."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from agvgym.files import write_atomically
from agvgym.formats.tables.writing import write_csv
from agvgym.plant.problem.bounds import lower_bound
from agvgym.plant.problem.floor_map import floor_figure
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import DAY, HOUR
from agvgym.plant.problem.timeline import Log
from agvgym_agents.bench.report import render, short_names
from agvgym_agents.study import charts
from agvgym_agents.study.estimates import Estimate, means
from agvgym_agents.study.lab import Case, Lab
from agvgym_agents.study.summary import Summary
from agvgym_agents.study.time_split import TimeSplit
from agvgym_agents.study.traces import busiest_hour

REPLICATIONS = 5


def compare(
    lab: Lab,
    solvers: Sequence[str],
    folder: Path,
    replications: int = REPLICATIONS,
    inputs: Mapping[str, str] = {},
    notes: Sequence[str] = (),
) -> pd.DataFrame:
    """Write `results.csv` and `report.html`. Returns a row for each dispatcher, with its difference to the first.

    Each run plays the whole log, so backlogs and batteries carry over. An order counts for the day it came.
    """
    lab.with_traces = True
    lab.run(map(Case, solvers), replications)
    return write_report(lab, {solver: lab[Case(solver)] for solver in solvers}, folder, inputs, notes)


def write_report(
    lab: Lab,
    runs: dict[str, list[Summary]],
    folder: Path,
    inputs: Mapping[str, str],
    notes: Sequence[str],
    is_driven: bool = False,
) -> pd.DataFrame:
    """If `is_driven`, the last is one run of real vehicles."""
    plant, replications = lab.plant, max(map(len, runs.values()))
    days = pd.concat([_by_day(plant, solver, of_solver) for solver, of_solver in runs.items()])
    write_csv(folder / "results.csv", days)
    table = pd.DataFrame([_overall(plant, solver, runs, days) for solver in runs])
    facts = {"inputs": inputs, "notes": notes, "draws": lab.draws, "replications": replications, "is_driven": is_driven}
    write_atomically(folder / "report.html", _page(plant, runs, table, days, facts))
    return table


def _day_name(plant: Plant, day: int) -> str:
    return f"{plant.start + timedelta(day):%a %Y-%m-%d}" if plant.start else f"day {day + 1}"


def _by_day(plant: Plant, solver: str, runs: list[Summary]) -> pd.DataFrame:
    days = pd.concat(pd.DataFrame(run.days) for run in runs).groupby("day").mean().astype({"orders": int})
    names = pd.DataFrame({"day": [_day_name(plant, int(day)) for day in days.index], "solver": solver}, days.index)
    return names.join(days[["orders", "service_time", "p95", "tardiness", "lower_bound"]]).rename_axis(None)


def _overall(plant: Plant, solver: str, runs: dict[str, list[Summary]], days: pd.DataFrame) -> dict[str, Any]:
    first = next(iter(runs))
    gaps = days[days["solver"] == solver][plant.objective] - days[days["solver"] == first][plant.objective]
    objectives, other = ([run.metrics["objective"] for run in runs[each]] for each in (solver, first))
    difference = Estimate.of_difference(cycle(objectives), other)
    spreads = {
        f"{key}_estimate": Estimate.of(run.metrics[key] for run in runs[solver]) for key in ("service_time", "p95")
    }
    return (
        means([run.metrics for run in runs[solver]])
        | spreads
        | {
            "solver": solver,
            "difference": difference.mean,
            "interval": difference.interval,
            "percent": 100 * difference.mean / (np.mean(other) or np.nan),
            "better_days": int((gaps < 0).sum()),
            "worse_days": int((gaps > 0).sum()),
            "seconds": runs[solver][0].seconds,
        }
    )


def _page(
    plant: Plant, runs: dict[str, list[Summary]], table: pd.DataFrame, days: pd.DataFrame, facts: dict[str, Any]
) -> str:
    paths, log, names = plant.paths, Log.of(plant), short_names(list(runs))
    start, splits = busiest_hour(log), list(map(TimeSplit.of, runs.values()))
    traces = [replications[0].traces for replications in runs.values() if replications[0].traces]
    site = {
        "points": _pairs(paths.points),
        "lines": [_pairs(paths.lines[edge]) for edge in range(len(paths.edges))],
        "edges": np.column_stack([paths.origins, paths.destinations]).tolist(),
        "stations": paths.numbers([node for station in plant.stations.values() for node in station.places]),
        "levels": paths.levels.tolist(),
        "lifts": np.unique([paths.origins[paths.is_lift], paths.destinations[paths.is_lift]]).tolist(),
        "zones": [edge for zone in plant.zones for edge in np.flatnonzero(paths.edges_of(zone)).tolist()],
        "size": plant.footprint._asdict(),
        "parking": plant.layout.parking,
        "chargers": plant.layout.chargers,
        "clock": start % DAY,
    }
    return render(
        "plant.html",
        plant=plant,
        names=names,
        rows=table.to_dict("records"),
        bound=lower_bound(plant),
        days=[rows.to_dict("records") for _, rows in days.groupby(level=0)],
        by_hour=charts.by_hour(log.releases, traces, names),
        over_time=charts.over_time(plant, traces, names),
        splits=splits,
        maps=[floor_figure(plant, split.lost) for split in splits],
        busiest={
            "day": _day_name(plant, int(start // DAY)),
            "orders": int(((log.releases >= start) & (log.releases < start + HOUR)).sum()),
        },
        replay={"site": site, "runs": [each.replay for each in traces]},
        **facts,
    )


def _pairs(points: np.ndarray) -> list[list[float]]:
    return np.column_stack([points.real, points.imag]).round(3).tolist()
