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
    if timeline.plant.halt_loss or timeline.plant.vehicle.turning:
        sums["halting"] = timeline.halts
    found = {name: values.sum() for name, values in sums.items()}
    return found | (
        {"charges": len(timeline.charging), "lowest_level": timeline.levels[1].min()} if timeline.plant.battery else {}
    )


def summarise(plant: Plant, log: Log, history: History, vehicles: list[dict[str, float]], size: float) -> Metrics:
    """Driving, delay and halting are in seconds an order. The mean and the tardiness count each order by its weight."""
    ends = completions(plant, log, history)
    services = ends - log.releases
    metrics = {
        "service_time": float(np.average(services, weights=log.weights)),
        "p95": float(np.percentile(services, 95)),
        "longest": float(services.max()),
        "tardiness": float(((ends - log.dues).clip(0) * log.weights).sum()),
        "late_orders": int(exceeds(ends, log.dues, size).sum()),
        "orders": len(services),
    }
    for name in vehicles[0]:
        values = [figures[name] for figures in vehicles]
        if name in {"charges", "lowest_level"}:
            metrics[name] = sum(values) if name == "charges" else float(min(values))
        else:
            metrics[name] = float(sum(values) / len(services))
    return {"objective": metrics[plant.objective]} | metrics
