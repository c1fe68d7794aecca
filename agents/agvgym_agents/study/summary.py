"""What is kept of one run. The history itself is too large."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from agvgym.core.data.instance import Metrics
from agvgym.core.data.tolerance import exceeds
from agvgym.plant.problem.bounds import least_services
from agvgym.plant.problem.causes import Causes, Tally
from agvgym.plant.problem.check import timelines
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.metrics import of_service
from agvgym.plant.problem.parts import DAY, HOUR
from agvgym.plant.problem.solution import History
from agvgym.plant.problem.timeline import Log, completions
from agvgym_agents.study.replication import Replica
from agvgym_agents.study.traces import Tracer, Traces


@dataclass(frozen=True)
class Summary:
    """It leaves out the warm-up."""

    metrics: Metrics
    days: dict[str, list[float]]  # columns, with a row for each day of the log that has orders
    seconds: float = 0.0
    added_bays: int = 0  # for parking and chargers that the layout lacks
    causes: Causes = field(default_factory=lambda: Causes({}, {}, {}, {}, {}, []))
    traces: Traces | None = None


def summarise(replica: Replica, history: History, metrics: Metrics, days: np.ndarray) -> Summary:
    """From the metrics of the whole run. `days` are those of the log."""
    plant, whole = replica.plant, Log.of(replica.plant)
    log, ends = whole[replica.warm_up :], completions(plant, whole, history)[replica.warm_up :]
    metrics = (
        metrics | of_service(plant, log, ends, 1.0) | {"throughput": HOUR * len(whole.releases) / (ends.max() or 1)}
    )
    metrics["on_time"] = 1 - metrics["late_orders"] / metrics["orders"]
    if battery := plant.battery:
        metrics["charges"] *= len(ends) / len(whole.releases)
        supply = len(plant.chargers) * battery.charge * max(np.ptp(log.releases), DAY) / HOUR
        metrics["charger_load"] = metrics["energy"] * len(ends) / supply
    days = days[(np.searchsorted(days, (log.releases - replica.shift) // DAY, "right") - 1).clip(0)]
    return Summary(metrics, _by_day(plant, log, ends, days))


def explain(replica: Replica, history: History, with_traces: bool) -> tuple[Causes, Traces | None]:
    plant, whole, counted = replica.plant, Log.of(replica.plant), slice(replica.warm_up, None)
    ends = completions(plant, whole, history)
    tally = Tally(plant, whole, ends, replica.warm_up)
    tracer = Tracer(whole[counted], ends[counted], replica.shift) if with_traces else None
    for vehicle, timeline in enumerate(timelines(plant, whole, history)):
        tally.add(vehicle, timeline)
        if tracer:
            tracer.add(timeline)
    pickups = history.services["pickup"][history.services["order"] >= replica.warm_up]
    return tally.causes(), tracer.traces(pickups) if tracer else None


def days_of(plant: Plant) -> np.ndarray:
    """Those that have orders."""
    return np.unique([order.release // DAY for order in plant.orders]).astype(int)


def _by_day(plant: Plant, log: Log, ends: np.ndarray, days: np.ndarray) -> dict[str, list[float]]:
    weighted = {
        "service_time": ends - log.releases,
        "tardiness": (ends - log.dues).clip(0),
        "lower_bound": least_services(plant, log),
    }
    counted = {"weight": log.weights, "orders": 1, "late_orders": exceeds(ends, log.dues, 1.0).astype(int)}
    sums = pd.DataFrame(weighted).mul(log.weights, axis=0).assign(**counted).groupby(days).sum()
    sums[["service_time", "lower_bound"]] = sums[["service_time", "lower_bound"]].div(sums["weight"], axis=0)
    table = sums.assign(p95=pd.Series(ends - log.releases).groupby(days).quantile(0.95), day=sums.index)
    return {str(name): column.tolist() for name, column in table.items()}
