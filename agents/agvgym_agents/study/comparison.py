"""Dispatchers on one plant's log, compared day by day."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from agvgym.errors import InputError
from agvgym.files import write_atomically
from agvgym.formats.tables.writing import as_text
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.metrics import least_services, lower_bound
from agvgym.plant.problem.parts import DAY, HOUR
from agvgym.plant.problem.timeline import Log
from agvgym_agents.bench.entries import Entry
from agvgym_agents.bench.report import render, short_names
from agvgym_agents.bench.run import Watcher, check_solvers
from agvgym_agents.bench.table import half_width
from agvgym_agents.bench.tasks import Task
from agvgym_agents.solving.workers import WorkerLostError, Workers
from agvgym_agents.study import charts
from agvgym_agents.study.summary import Summary, busiest_hour, summarise


def compare(
    plant: Plant, solvers: Sequence[str], folder: Path, seed: int, workers: Workers, watch: Watcher
) -> pd.DataFrame:
    """Write `results.csv` and `report.html`. Returns a row for each dispatcher, with its difference to the first.

    Each plays the whole log in one run, so backlogs and batteries carry over. An order counts for the day it came.
    """
    plant.require_orders()
    entry, solvers = Entry(plant.name or "plant", "plant", plant), list(dict.fromkeys(solvers))
    check_solvers(solvers, [entry])
    tasks, done = [Task(entry, solver, seed, None) for solver in solvers], dict[int, Summary]()
    watch(0, len(tasks))
    for index, summary in workers.run(summarise, [task.with_luggage() if workers.ray else task for task in tasks]):
        if isinstance(summary, WorkerLostError):
            raise InputError(f"{solvers[index]}: {summary}")
        done[index] = summary
        watch(len(done), len(tasks))
    summaries, log = [done[index] for index in range(len(tasks))], Log.of(plant)
    days = pd.concat([_by_day(plant, log, summary) for summary in summaries])
    write_atomically(folder / "results.csv", days.map(as_text).to_csv(index=False, float_format="%.10g"))
    table = pd.DataFrame([_overall(plant, summary, summaries[0], days) for summary in summaries])
    write_atomically(folder / "report.html", _page(plant, log, summaries, table, days))
    return table


def _day_name(plant: Plant, day: int) -> str:
    return f"{plant.start + timedelta(day):%a %Y-%m-%d}" if plant.start else f"day {day + 1}"


def _by_day(plant: Plant, log: Log, summary: Summary) -> pd.DataFrame:
    orders = pd.DataFrame({"service": summary.services, "late": summary.lateness, "least": least_services(plant, log)})
    days = orders.groupby((log.releases // DAY).astype(int)).agg(
        orders=("service", "size"),
        service_time=("service", "mean"),
        p95=("service", lambda services: services.quantile(0.95)),
        tardiness=("late", "sum"),
        lower_bound=("least", "mean"),
    )
    names = pd.DataFrame({"day": [_day_name(plant, day) for day in days.index], "solver": summary.solver}, days.index)
    return names.join(days)


def _overall(plant: Plant, summary: Summary, first: Summary, days: pd.DataFrame) -> dict[str, Any]:
    own, other = (days[days["solver"] == each.solver] for each in (summary, first))
    gaps = own[plant.objective] - other[plant.objective]
    # Each day's part of the whole difference, so that the interval is that of the difference shown.
    parts = gaps * len(gaps) * (own["orders"] / own["orders"].sum() if plant.objective == "service_time" else 1)
    difference = summary.metrics["objective"] - first.metrics["objective"]
    return summary.metrics | {
        "solver": summary.solver,
        "difference": difference,
        "interval": half_width(parts - difference * (len(gaps) * own["orders"] / own["orders"].sum())),
        "percent": 100 * difference / (first.metrics["objective"] or np.nan),
        "better_days": int((gaps < 0).sum()),
        "worse_days": int((gaps > 0).sum()),
        "seconds": summary.seconds,
    }


def _page(plant: Plant, log: Log, summaries: list[Summary], table: pd.DataFrame, days: pd.DataFrame) -> str:
    paths, start = plant.paths, busiest_hour(log)
    names = short_names([summary.solver for summary in summaries])
    site = {
        "points": paths.points.tolist(),
        "edges": np.column_stack([paths.origins, paths.destinations]).tolist(),
        "stations": paths.numbers([node for station in plant.stations.values() for node in station.places]),
        "levels": paths.levels.tolist(),
        "lifts": np.unique([paths.origins[paths.is_lift], paths.destinations[paths.is_lift]]).tolist(),
        "zones": [paths.numbers(zone.nodes) for zone in plant.zones],
        "clearance": plant.vehicle.clearance,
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
        by_hour=charts.by_hour(log.releases, summaries, names),
        over_time=charts.over_time(plant, summaries, names),
        maps=[charts.lost_time(plant, summary) for summary in summaries],
        busiest={
            "day": _day_name(plant, int(start // DAY)),
            "orders": int(((log.releases >= start) & (log.releases < start + HOUR)).sum()),
        },
        replay={"site": site, "runs": [summary.replay for summary in summaries]},
    )
