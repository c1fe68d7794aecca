"""Random vehicles, batteries and masses, and reading them back as an instance's keys."""

from typing import Any

import numpy as np

from agvgym.core.data.tolerance import TOLERANCE
from agvgym.core.jit import inline, routine
from agvgym.core.kernels.chance import below, between, happens, pick, whole
from agvgym.core.kernels.records import NEVER, Record
from agvgym.shop.generator.routings import LOAD
from agvgym.shop.simulation.driving import energy
from agvgym.shop.simulation.pack import drawn_name
from agvgym.shop.simulation.prepare import longest_travel
from agvgym.shop.simulation.state import State

TRANSPORT_SHARES = "unlike_vehicles", "handling", "masses", "levels", "energy"
LEVELS = 0.4, 0.6, 0.8, 1.0
_CONSUMPTION = 2.0


@inline
def draw_plain_fleet(rng: np.ndarray, shop: State, settings: Record) -> None:
    cell, capacity = shop.cell, 0.0
    cell.alike, cell.running, cell.handling, cell.piles = True, False, 0.0, 0
    cell.reserve, cell.consumption, cell.mass_consumption, cell.charge_rate = 0.0, 0.0, 0.0, 1.0
    cell.levels, shop.levels[0] = 1, 1.0
    if cell.has_battery:
        # Three of the longest drives take a vehicle from the charger, through any trip, and back.
        trips = pick(rng, (1.0, 1.25, 1.5, 2.0, 3.0))
        driving = np.ceil(3 * longest_travel(shop) * min(trips, settings.longest_range))
        cell.consumption, cell.charge_rate = _CONSUMPTION, pick(rng, (2, 3, 4, 6, 10))
        cell.reserve = np.rint(0.2 * driving)
        capacity, piles = _CONSUMPTION * driving + cell.reserve, pick(rng, (1, 1, 2, 0))
        piles = settings.piles or piles
        cell.piles = piles if piles < cell.vehicles else 0
    for vehicle in shop.vehicles:
        vehicle.speed, vehicle.capacity, vehicle.payload, vehicle.price = 1.0, capacity, NEVER, 1.0
    for start in shop.starts:
        start.place, start.missing, start.free, start.pile_free = LOAD, 0.0, 0.0, 0.0
    for job in shop.jobs[: cell.jobs]:
        job.mass = 1.0


@routine
def draw_transport_extras(rng: np.ndarray, shop: State, settings: Record, drive: float) -> None:
    """A full battery still lasts for any trip, and the first vehicle carries any job."""
    cell, heaviest = shop.cell, 1.0
    if happens(rng, settings.handling):
        cell.handling = 2 * whole(drive * between(rng, (0.05, 0.4)))
    if happens(rng, settings.masses):
        for job in shop.jobs[: cell.jobs]:
            job.mass = pick(rng, (1.0, 1.0, 2.0, 3.0, 4.0))
            heaviest = max(heaviest, job.mass)
        cell.mass_consumption = pick(rng, (0.25, 0.5, 1.0)) * cell.has_battery
    least = np.ceil(cell.reserve + energy(cell, 2 * longest_travel(shop), longest_travel(shop), heaviest))
    for vehicle in shop.vehicles:
        vehicle.capacity = max(vehicle.capacity, least)
    if happens(rng, settings.unlike_vehicles) and cell.vehicles > 1:
        _draw_kinds(rng, shop, heaviest, least)
    if happens(rng, settings.levels) and cell.has_battery:
        _draw_levels(shop, heaviest)
    if happens(rng, settings.energy) and cell.has_battery:
        cell.energy_cost, cell.is_plain = cell.makespan_weight * pick(rng, (0.0625, 0.125, 0.25, 0.5)), False


@inline
def _draw_kinds(rng: np.ndarray, shop: State, heaviest: float, least_capacity: float) -> None:
    """The plain kind, and one or two that are faster or weaker, and priced accordingly."""
    cell, vehicles = shop.cell, shop.vehicles[: shop.cell.vehicles]
    kinds, dearest, cell.alike = min(2 + below(rng, 2), cell.vehicles), 1.0, False
    for vehicle in vehicles[1:kinds]:
        vehicle.speed, size = pick(rng, (0.5, 1.25, 2.0, 2.0)), pick(rng, (0.75, 1.0, 1.5))
        needed = cell.reserve + (least_capacity - cell.reserve) / vehicle.speed
        vehicle.capacity = np.ceil(max(size * vehicle.capacity, needed))
        payload = pick(rng, (1.0, 2.0, NEVER)) if heaviest > 1 else NEVER
        vehicle.payload = payload + TOLERANCE * payload
        vehicle.price = (0.5 + vehicle.speed / 2) * (0.75 if payload < heaviest else 1.0)
        dearest = max(dearest, vehicle.price)
    for index in range(kinds, len(vehicles)):
        vehicles[index] = vehicles[below(rng, kinds)]
    for vehicle in vehicles:
        vehicle.price = vehicle.price / dearest if cell.vehicle_price else 1.0
    cell.vehicle_price *= dearest


@inline
def _draw_levels(shop: State, heaviest: float) -> None:
    """Those from which the first vehicle can make the shortest round trip."""
    cell, least = shop.cell, NEVER
    for place in range(cell.places):
        if place != cell.charger:
            out, back = shop.travel[cell.charger, place], shop.travel[place, cell.charger]
            least = min(least, cell.reserve + energy(cell, back, out, heaviest))
    cell.levels = 0
    for level in LEVELS:
        if level == 1 or level * shop.vehicles[0].capacity >= least:
            shop.levels[cell.levels], cell.levels = level, cell.levels + 1


def read_transport(state: State, jobs: list[dict[str, Any]], unload: int | None, price_weight: float) -> dict[str, Any]:
    """The shop's keys for transport. The masses are added to the `jobs`."""
    cell, places, capacity = state.cell, state.cell["places"], float(state.vehicles["capacity"][0])
    charger = int(cell["charger"]) if cell["has_battery"] else None
    names = [({unload: "U", charger: "C"} | {LOAD: "L"}).get(place, drawn_name(place)) for place in range(places)]
    shop = {"locations": names, "travel": state.travel[:places, :places].tolist(), "vehicles": cell["vehicles"]}
    for job, mass in zip(jobs, state.jobs["mass"].tolist()):
        job["mass"] = mass
    if not cell["alike"]:
        facts = state.vehicles[["speed", "capacity", "payload", "price"]][: cell["vehicles"]].tolist()
        shop["vehicles"] = [
            {
                "speed": speed,
                "capacity": None if own == capacity else own,
                "max_mass": round(payload) if payload < NEVER else None,
                "cost": float(share * cell["vehicle_price"] / price_weight) or None,
            }
            for speed, own, payload, share in facts
        ]
    if charger is not None:
        rates = {name: float(cell[name]) for name in ("reserve", "consumption", "mass_consumption", "charge_rate")}
        shop["battery"] = rates | {
            "capacity": capacity,
            "piles": cell["piles"] or None,
            "charger": names[charger],
            "levels": state.levels[: cell["levels"]].tolist(),
        }
    ends = {"load": names[LOAD], "unload": None if unload is None else names[unload]}
    return shop | ends | {"handling": float(cell["handling"]) / 2}
