"""The figures of a valid history."""

import numpy as np

from agvgym.core.data.instance import Metrics
from agvgym.core.data.tolerance import exceeds
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.solution import History
from agvgym.plant.problem.timeline import Log, Timeline, completions


def least_services(plant: Plant, log: Log) -> np.ndarray:
    """By order, its service time if it were alone in the plant and a vehicle stood ready."""
    return plant.layout.least_service[log.origins, log.destinations]


def lower_bound(plant: Plant) -> float:
    log = Log.of(plant)
    least = least_services(plant, log)
    return float((log.releases + least - log.dues).clip(0).sum() if plant.objective == "tardiness" else least.mean())


def summarise(plant: Plant, log: Log, history: History, vehicles: list[Timeline], size: float) -> Metrics:
    """Driving and delay are in seconds an order."""
    ends = completions(plant, log, history)
    services = ends - log.releases
    metrics = {
        "service_time": float(services.mean()),
        "p95": float(np.percentile(services, 95)),
        "longest": float(services.max()),
        "tardiness": float((ends - log.dues).clip(0).sum()),
        "late_orders": int(exceeds(ends, log.dues, size).sum()),
        "orders": len(services),
        "empty": float(sum(own.drives[~own.is_loaded].sum() for own in vehicles) / len(services)),
        "loaded": float(sum(own.drives[own.is_loaded].sum() for own in vehicles) / len(services)),
        "traffic_delay": float(sum(own.delays.sum() for own in vehicles) / len(services)),
    }
    if plant.battery:
        metrics["charges"] = sum(len(own.charging) for own in vehicles)
        metrics["lowest_level"] = float(min(own.levels[1].min() for own in vehicles))
    return {"objective": metrics[plant.objective]} | metrics
