"""Whether the keys of a shop fit each other, and which of them have no effect."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from agvgym.core.data.tolerance import exceeds
from agvgym.errors import unknown
from agvgym.shop.problem.costs import ANY_MACHINE

if TYPE_CHECKING:
    from agvgym.shop.problem.instance import Shop

MOST_LOCATIONS = 2000
MOST_SETUPS = 2 * 10**7  # tables times families squared


def check(shop: "Shop") -> None:
    _check_machines(shop)
    if shop.travel is None:
        for key in ("vehicles", "battery", "unload", "vehicle_states", "handling"):
            if getattr(shop, key):
                raise ValueError(f"{key}: there is no `travel` matrix to go with it")
    else:
        _check_transport(shop, shop.travel)
    _check_jobs_and_machines_at_start(shop)
    _check_vehicles(shop)
    _check_vehicles_at_start(shop)
    _check_setups_and_costs(shop)


def _check_vehicles(shop: "Shop") -> None:
    for index, vehicle in enumerate(shop.fleet):
        if shop.battery and shop.battery.reserve > shop.capacity_of(vehicle):
            raise ValueError(f"vehicles[{index}].capacity: it is below the reserve of {shop.battery.reserve:g}")


def _check_jobs_and_machines_at_start(shop: "Shop") -> None:
    if shop.start and not shop.time_unit:
        raise ValueError("start: dates need a time_unit too")
    for index, job in enumerate(shop.jobs):
        if len(job.operation_names) not in (0, len(job.operations)):
            raise ValueError(f"jobs[{index}].operation_names: expected one for each operation")
        if job.location is not None and job.location not in (shop.locations or shop.machines):
            raise ValueError(f"jobs[{index}].location: {unknown('location', job.location, shop.locations)}")
        if not job.operations and (job.location is None or shop.unload in (None, job.location)):
            raise ValueError(f"jobs[{index}].operations: a job needs at least 1, unless it only waits for unloading")
    for machine in shop.machine_free:
        if machine not in (shop.locations or shop.machines):
            raise ValueError(f"machine_free: {unknown('machine', machine, shop.locations or shop.machines)}")


def _check_setups_and_costs(shop: "Shop") -> None:
    for index, job in enumerate(shop.jobs):
        if isinstance(job.family, tuple) and len(job.family) != len(job.operations):
            raise ValueError(f"jobs[{index}].family: {len(job.family)} names for {len(job.operations)} operation(s)")
    named: dict[str, Any] = {
        "setups": shop.setups,
        "costs.processing": shop.costs.processing,
        "machine_family": shop.machine_family,
    }
    for key, machines in named.items():
        for machine in machines.keys() - ({ANY_MACHINE} if key != "machine_family" else set()):
            if machine not in (known := shop.locations or shop.machines):
                raise ValueError(f"{key}: {unknown('machine', machine, known)}")
    if shop.setups and (size := (len(shop.setups) + 1) * (len(shop.families) + 1) ** 2) > MOST_SETUPS:
        raise ValueError(f"setups: their tables would hold {size:,} numbers, above the limit of {MOST_SETUPS:,}")


def unused(shop: "Shop") -> Iterator[str]:
    prices, families = shop.prices, set(shop.families)
    listed = {name for table in shop.setups.values() for first, row in table.items() for name in (first, *row)}
    if unknown_keys := sorted(listed - families):
        yield f"the setups of families that no job has ({', '.join(unknown_keys[:5])})"
    if lacking := sorted(families - listed):
        yield f"families that no setup names ({', '.join(lacking[:5])})"
    if any(job.weight != 1 for job in shop.jobs) and not (prices.tardiness or prices.flow_time):
        yield "the jobs' weights, unless tardiness or flow time counts (see --set costs.tardiness)"
    if not shop.battery and any(vehicle.capacity for vehicle in shop.kinds):
        yield "the vehicles' capacities, as there is no battery"
    if shop.problem == "cell" and any(vehicle.cost for vehicle in shop.kinds):
        yield "the vehicles' costs, which count only in a fleet (see --set problem=fleet)"
    weighs = shop.power(1) > shop.power() or any(vehicle.max_mass is not None for vehicle in shop.kinds)
    if not weighs and any(job.mass != 1 for job in shop.jobs):
        yield "the jobs' masses, as no vehicle has a max_mass and there is no battery.mass_consumption"
    possible: dict[str, Any] = {
        "empty": shop.travel,
        "loaded": shop.travel,
        "charge": shop.battery,
        "energy": shop.battery,
        "setup": shop.setups,
    }
    possible["tardiness"] = any(job.due is not None for job in shop.jobs)
    yield from (
        f"costs.{name}, of which there is none" for name in possible if getattr(shop.costs, name) and not possible[name]
    )


def _check_vehicles_at_start(shop: "Shop") -> None:
    battery = shop.battery
    if len(shop.pile_free) > ((battery and battery.piles) or 0):
        raise ValueError("pile_free: there are more times than battery.piles")
    if len(shop.vehicle_states) not in (0, shop.fleet_size):
        raise ValueError(f"vehicle_states: {len(shop.vehicle_states)} states for {shop.fleet_size} vehicles")
    for index in range(len(shop.vehicle_states)):
        (location, level, _), vehicle = shop.vehicle_start(index), shop.vehicle(index)
        capacity = shop.capacity_of(vehicle)
        if location not in shop.locations:
            raise ValueError(f"vehicle_states[{index}]: {unknown('location', location, shop.locations)}")
        if exceeds(level, capacity, capacity):
            raise ValueError(f"vehicle_states[{index}]: the level {level:g} is more than its battery holds")
        if battery and exceeds(shop.power() * shop.driving_time(vehicle, location, battery.charger), level, capacity):
            raise ValueError(f"vehicle_states[{index}]: a level of {level:g} cannot take it to the charger")


def _check_machines(shop: "Shop") -> None:
    known = set(shop.locations)
    if len(known or shop.machines) > MOST_LOCATIONS:
        raise ValueError(f"there are more than the limit of {MOST_LOCATIONS:,} locations")
    if len(known) < len(shop.locations):
        twice = next(name for name in shop.locations if shop.locations.count(name) > 1)
        raise ValueError(f"locations: {twice!r} is listed twice")
    for j, job in enumerate(shop.jobs if known else ()):
        for o, operation in enumerate(job.operations):
            if not known.issuperset(operation):
                error = unknown("machine", min(operation.keys() - known), shop.locations)
                raise ValueError(f"jobs[{j}].operations[{o}]: {error}")


def _check_transport(shop: "Shop", travel: tuple[tuple[float, ...], ...]) -> None:
    size = len(shop.locations)
    if len(travel) != size:
        raise ValueError(f"travel: {len(travel)} rows for {size} locations")
    for index, row in enumerate(travel):
        if len(row) != size:
            raise ValueError(f"travel[{index}]: {len(row)} times for {size} locations")
        if row[index]:
            raise ValueError(f"travel[{index}][{index}]: the time from a location to itself must be 0")
    if shop.load is None:
        raise ValueError("load: a shop with `travel` needs the location where jobs start, as in --set load=NAME")
    if not shop.vehicles:
        raise ValueError("vehicles: a shop with `travel` needs at least one, as in --set vehicles=2")
    charger = shop.battery and shop.battery.charger
    for key, location in ("load", shop.load), ("unload", shop.unload), ("battery.charger", charger):
        if location is not None and location not in shop.locations:
            raise ValueError(f"{key}: {unknown('location', location, shop.locations)}")
