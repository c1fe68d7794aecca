"""The figures of a valid schedule."""

from statistics import fmean

from agvgym.core.data.instance import Metrics
from agvgym.core.data.tolerance import exceeds
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.timeline import Activity


def summarise(shop: Shop, completions: list[float], walks: list[list[Activity]]) -> Metrics:
    makespan = max(completions)
    dues = [(job.due, end) for job, end in zip(shop.jobs, completions) if job.due is not None]
    delays = [end - due for due, end in dues if exceeds(end, due, 0)]
    size = shop.typical_time if delays else 0.0
    vehicles = [_vehicle(shop, walk, makespan) for walk in walks]
    trips = [vehicle["trips"] for vehicle in vehicles]
    used = sum(count > 0 for count in trips)
    objective = shop.makespan_weight * makespan + shop.vehicle_price * used + shop.tardiness_cost * sum(delays)
    if shop.vehicle_price:  # a vehicle that is not paid for is no part of the fleet
        trips = [count for count in trips if count]
    return {
        "objective": objective,
        "makespan": makespan,
        "tardiness": float(sum(delays)),
        "late_jobs": sum(exceeds(end, due, size) for due, end in dues),
        "charges": sum(vehicle["charges"] for vehicle in vehicles),
        "pile_wait": float(sum(vehicle["pile_wait"] for vehicle in vehicles)),
        "vehicles_used": used,
        "load_balance": (max(trips) - min(trips)) / fmean(trips) if used else 0.0,
        "vehicles": vehicles,
    }


def _vehicle(shop: Shop, walk: list[Activity], makespan: float) -> Metrics:
    def time_in(kind: str) -> float:
        return float(sum(max(activity.duration, 0) for activity in walk if activity.kind == kind))

    driving = time_in("loaded") + time_in("empty")
    return {
        "trips": sum(activity.kind == "loaded" for activity in walk),
        "charges": sum(activity.kind == "charging" for activity in walk),
        "loaded": time_in("loaded"),
        "empty": time_in("empty"),
        "waiting": time_in("waiting"),
        "pile_wait": time_in("queueing"),
        "charging": time_in("charging"),
        "idle": makespan - (walk[-1].end - walk[0].start if walk else 0),
        "energy": driving * shop.battery.consumption if shop.battery else 0.0,
        "efficiency": driving / makespan if makespan else 0.0,
    }
