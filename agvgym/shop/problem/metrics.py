"""The figures of a valid schedule."""

from collections import Counter
from statistics import fmean

from agvgym.core.data.instance import Metrics
from agvgym.core.data.tolerance import exceeds
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.timeline import Activity, Work, machine_setups


def summarise(shop: Shop, completions: list[float], work: Work, walks: list[list[Activity]]) -> Metrics:
    makespan = max(completions)
    late = [(job, end) for job, end in zip(shop.jobs, completions) if job.due is not None and exceeds(end, job.due, 0)]
    size = shop.typical_time if late else 0.0
    vehicles = [_vehicle(shop, walk, makespan) for walk in walks]
    trips = [vehicle["trips"] for vehicle in vehicles]
    used = sum(count > 0 for count in trips)
    if shop.vehicle_price:  # a vehicle that is not paid for is no part of the fleet
        trips = [count for count in trips if count]
    metrics = {
        "makespan": makespan,
        "tardiness": float(sum(job.weight * (end - (job.due or 0)) for job, end in late)),
        "late_jobs": sum(exceeds(end, job.due, size) for job, end in late),
        "flow_time": sum(job.weight * max(end - job.release, 0.0) for job, end in zip(shop.jobs, completions)),
        "empty": float(sum(each.driving for walk in walks for each in walk if each.kind == "empty")),
        "loaded": float(sum(each.driving for walk in walks for each in walk if each.kind == "loaded")),
        "energy": float(sum(vehicle["energy"] for vehicle in vehicles)),
        "setup": float(sum(machine_setups(shop, work).values())),
        "processing": {
            machine: float(sum(shop.jobs[job].operations[operation][machine] for _, _, job, operation in steps))
            for machine, steps in work.items()
        },
        "charges": sum(vehicle["charges"] for vehicle in vehicles),
        "pile_wait": float(sum(vehicle["pile_wait"] for vehicle in vehicles)),
        "vehicles_used": used,
        "load_balance": (max(trips) - min(trips)) / fmean(trips) if used else 0.0,
        "vehicles": vehicles,
    }
    hired = Counter(kind for kind, vehicle in zip(shop.fleet, vehicles) if vehicle["trips"])
    fleet_price = sum(count * shop.price_of(kind) for kind, count in hired.items())
    return {"objective": shop.prices.total(metrics) + fleet_price} | metrics


def _vehicle(shop: Shop, walk: list[Activity], makespan: float) -> Metrics:
    def time_in(kind: str) -> float:
        return float(sum(max(activity.duration, 0) for activity in walk if activity.kind == kind))

    trips = sum(activity.kind == "loaded" for activity in walk)
    handling = 2.0 * shop.handling * trips
    driving = time_in("loaded") - handling + time_in("empty")
    return {
        "trips": trips,
        "charges": sum(activity.kind == "charging" for activity in walk),
        "loaded": time_in("loaded") - handling,
        "handling": handling,
        "empty": time_in("empty"),
        "waiting": time_in("waiting"),
        "pile_wait": time_in("queueing"),
        "charging": time_in("charging"),
        "idle": makespan - (min(walk[-1].end, makespan) - min(walk[0].start, makespan) if walk else 0),
        "energy": float(sum(activity.energy for activity in walk)),
        "efficiency": driving / makespan if makespan else 0.0,
    }
