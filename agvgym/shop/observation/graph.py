"""The shop as a graph. Times are in units, the mean length of a step, and count from the soonest start of any row."""

from typing import Any, NamedTuple

import numpy as np

from agvgym.core.jit import by_reference, inline, kernel, store, take
from agvgym.core.kernels.records import NEVER, NONE
from agvgym.shop.simulation.driving import share_left
from agvgym.shop.simulation.pack import PRICES
from agvgym.shop.simulation.rows import CARRY, CHARGE
from agvgym.shop.simulation.state import State


class Operation(NamedTuple):
    started: float  # it has its machine and its time
    is_next: float  # of its job
    duration: float  # the shortest, until it has a machine
    end: float  # at the earliest, if it has not started
    tail: float  # the least time that its job needs afterwards


class Machine(NamedTuple):
    free: float
    work: float  # that is left for it, with each operation split evenly among its machines


class Vehicle(NamedTuple):
    free: float
    level: float  # the share of the energy above the reserve
    used: float


@by_reference
class Parts(NamedTuple):
    """Nodes have a row of features, and edges their two ends."""

    operation: np.ndarray
    machine: np.ndarray
    vehicle: np.ndarray
    operation__precedes__operation: np.ndarray  # in its job
    operation__runs_on__machine: np.ndarray  # each that it could, until it has one
    operation__waits_at__machine: np.ndarray  # where its job is, if it is that job's next
    vehicle__carries__operation: np.ndarray
    vehicle__stands_at__machine: np.ndarray
    processing_times: np.ndarray  # of the edges `runs_on`
    row_nodes: np.ndarray  # operation, machine and vehicle


@kernel
def draw(batch: State, index: int, parts: Parts) -> tuple[int, int, int, int]:
    """Returns how many edges of each of the first four types there are."""
    shop = take(batch, index)
    cell, now, units = shop.cell, NEVER, 1 / shop.cell.unit
    for number in range(shop.episode.rows):
        row, nodes = shop.rows[number], parts.row_nodes[number]
        nodes[0], nodes[1] = shop.options[row.option].step, shop.options[row.option].place
        nodes[2], now = row.vehicle if row.kind in (CARRY, CHARGE) else NONE, min(now, row.start)
    now = min(now, NEVER if shop.episode.rows else cell.makespan)
    for number in range(cell.places):
        place = shop.places[number]
        store(parts.machine[number], Machine((place.free - now) * units, place.shared_work * units))
    for number in range(cell.vehicles):
        vehicle = shop.vehicles[number]
        level = share_left(cell, vehicle, vehicle.missing)
        store(parts.vehicle[number], Vehicle((vehicle.free - now) * units, level, vehicle.trips > 0))
        _link(parts.vehicle__stands_at__machine, number, number, vehicle.place)
    return _draw_operations(shop, parts, now)


@inline
def _draw_operations(shop: State, parts: Parts, now: float) -> tuple[int, int, int, int]:
    precedes, runs_on, waits_at, carries, units = 0, 0, 0, 0, 1 / shop.cell.unit
    for job in shop.jobs[: shop.cell.jobs]:
        clock = job.ready
        for number in range(job.first_step, job.end_step):
            step, visit, duration, tail = shop.steps[number], shop.visits[number], NEVER, NEVER
            for option in shop.options[step.first_option : step.end_option]:
                if visit.place in (NONE, np.int64(option.place)):
                    parts.processing_times[runs_on, 0] = option.time * units
                    runs_on = _link(parts.operation__runs_on__machine, runs_on, number, option.place)
                    duration, tail = min(duration, option.time), min(tail, option.tail)
            started = number < job.step
            clock += 0.0 if started else duration
            end = visit.start + duration if started else clock
            features = Operation(started, number == job.step, duration * units, (end - now) * units, tail * units)
            store(parts.operation[number], features)
            if number > job.first_step:
                precedes = _link(parts.operation__precedes__operation, precedes, number - 1, number)
            if number == job.step and shop.cell.vehicles:
                waits_at = _link(parts.operation__waits_at__machine, waits_at, number, job.place)
            if visit.vehicle != NONE:
                carries = _link(parts.vehicle__carries__operation, carries, visit.vehicle, number)
    return precedes, runs_on, waits_at, carries


@inline
def _link(edges: np.ndarray, count: int, source: int, target: int) -> int:
    edges[count, 0], edges[count, 1] = source, target
    return count + 1


def draw_costs(shop: State, graph: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """What setups and costs add to a graph. Prices are shares of that of time."""
    cell, (steps, places) = shop.cell, graph["operation__runs_on__machine"].T
    unit, price, machines = cell["unit"], cell["time_price"], shop.places[: cell["places"]]
    jobs = shop.jobs[shop.steps["job"][: cell["steps"]]]
    families = shop.options["family"][shop.steps["first_option"][: cell["steps"]]].astype(int)
    now = shop.rows["start"][: shop.episode["rows"]].min(initial=np.inf if shop.episode["rows"] else cell["makespan"])
    dues = np.where(jobs["due"] < NEVER, (jobs["due"] - now) / unit, 0)
    options, waiting = shop.options[: cell["options"]], shop.visits["place"][shop.options["step"][: cell["options"]]]
    options = options[(waiting == NONE) | (waiting == options["place"])]
    setups = shop.setups[machines["table"][places], machines["family"][places], families[steps]]
    tables = shop.setups[machines["table"], 1 : 1 + cell["families"], 1 : 1 + cell["families"]]
    prices = {name: cell[field] / price / (unit if name == "charge" else 1) for name, field in PRICES.items()}
    reals = {
        "operation_terms": np.column_stack([jobs["weight"], jobs["due"] < NEVER, dues]),
        "setup_times": (setups * (steps >= jobs["step"][steps]) / unit)[:, None],
        "processing_costs": options["cost"][:, None] / (price * unit),
        "changeover_times": tables[tables > 0][:, None] / unit,
        "prices": np.array([[prices[name] for name in PRICES if name != "energy"]]),
    }
    wholes = {
        "operation_family": families[:, None] - 1,
        "machine_family": machines["family"].astype(int)[:, None] - 1,
        "changeovers": np.argwhere(tables > 0),
    }
    return {key: array.astype(np.float32) for key, array in reals.items()} | wholes


def draw_transport(
    shop: Any, vehicles: np.ndarray, masses: np.ndarray, levels: np.ndarray, unit: float
) -> dict[str, np.ndarray]:
    """What unlike vehicles and energy add to a graph, for operations of these masses and rows of these levels."""
    cell, vehicles = shop.cell, vehicles[: shop.cell["vehicles"]]
    drain, heaviest = cell["power"] * unit or 1, masses.max(initial=0) or 1
    ranges = (vehicles["capacity"] - cell["reserve"]) / drain
    payloads = np.minimum(vehicles["payload"] / heaviest, 1)
    powers = np.array([cell["consumption"], cell["mass_consumption"] * heaviest]) * unit / drain
    terms = [cell["handling"] / unit, *powers, cell["energy_cost"] * cell["power"] / (cell["makespan_weight"] or 1)]
    reals = {
        "vehicle_terms": np.column_stack([vehicles["speed"] * cell["pace"], ranges, payloads, vehicles["price"]]),
        "operation_mass": masses[:, None] / heaviest,
        "row_levels": levels[:, None],
        "transport_terms": np.array([terms]),
    }
    return {key: array.astype(np.float32) for key, array in reals.items()}
