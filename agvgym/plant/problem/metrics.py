"""The figures of a valid history."""

import numpy as np

from agvgym.core.data.instance import Metrics
from agvgym.core.data.tolerance import exceeds
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.solution import History
from agvgym.plant.problem.timeline import Log, Timeline, completions


def totals(timeline: Timeline) -> dict[str, float]:
    """One vehicle's part of the figures."""
    sums = {
        "empty": timeline.drives[~timeline.is_loaded],
        "loaded": timeline.drives[timeline.is_loaded],
        "traffic_delay": timeline.delays,
    }
    if timeline.braking_time or timeline.plant.vehicle.turning:
        sums["halting"] = timeline.halts
    battery = timeline.plant.battery
    found = {name: values.sum() for name, values in sums.items()}
    return found | (
        {
            "charges": len(timeline.charging),
            "lowest_level": timeline.levels[1].min(),
            "energy": timeline.drawn_by(battery, np.array([np.inf]))[0],
        }
        if battery
        else {}
    )


def summarise(plant: Plant, log: Log, history: History, vehicles: list[dict[str, float]], size: float) -> Metrics:
    """Driving, delay, halting and energy are for an order."""
    metrics = of_service(plant, log, completions(plant, log, history), size)
    for name in vehicles[0]:
        values = [figures[name] for figures in vehicles]
        if name in {"charges", "lowest_level"}:
            metrics[name] = sum(values) if name == "charges" else float(min(values))
        else:
            metrics[name] = float(sum(values) / len(log.releases))
    stated = {} if plant.vehicle.footprint or not history.footprint else history.footprint.to_dict()
    return metrics | stated


def of_service(plant: Plant, log: Log, ends: np.ndarray, size: float) -> Metrics:
    """The mean and the tardiness count each order by its weight."""
    services = ends - log.releases
    metrics = {
        "service_time": float(np.average(services, weights=log.weights)),
        "p95": float(np.percentile(services, 95)),
        "longest": float(services.max()),
        "tardiness": float(((ends - log.dues).clip(0) * log.weights).sum()),
        "late_orders": int(exceeds(ends, log.dues, size).sum()),
        "orders": len(services),
    }
    return {"objective": metrics[plant.objective]} | metrics
