"""From an instance to flat arrays."""

from itertools import accumulate

import numpy as np

from agvgym.core.kernels.records import NEVER, Record
from agvgym.core.kernels.stepping import EPISODE
from agvgym.shop.observation.survey import CONTESTS
from agvgym.shop.problem.costs import ANY_MACHINE
from agvgym.shop.problem.instance import Shop
from agvgym.shop.simulation.prepare import prepare
from agvgym.shop.simulation.state import (
    CELL,
    CONTEST,
    JOB,
    OPTION,
    PLACE,
    ROW,
    RULE,
    RULES,
    START,
    STEP,
    VEHICLE,
    VISIT,
    State,
)


def place_names(shop: Shop) -> list[str]:
    return list(shop.locations or shop.machines)


def drawn_name(place: int) -> str:
    """What the generator calls a machine."""
    return f"M{place}"


def max_rows(shop: Shop) -> int:
    moves = sum(max(map(len, job.operations), default=1) for job in shop.jobs)
    return max(moves, (1 + len(_levels(shop))) * shop.fleet_size + 1)


def blank(
    jobs: int,
    steps: int,
    options: int,
    places: int,
    vehicles: int,
    piles: int,
    rows: int,
    levels: np.ndarray,
    setups: np.ndarray | None = None,
) -> State:
    return State(
        episode=np.zeros(1, EPISODE)[0],
        cell=np.zeros(1, CELL)[0],
        travel=np.zeros((places, places)),
        levels=levels,
        setups=np.zeros((1, 1, 1)) if setups is None else setups,
        jobs=np.zeros(jobs, JOB),
        steps=np.zeros(steps, STEP),
        visits=np.zeros(steps, VISIT),
        options=np.zeros(options, OPTION),
        places=np.zeros(places, PLACE),
        vehicles=np.zeros(vehicles, VEHICLE),
        starts=np.zeros(max(vehicles, piles), START),
        piles=np.zeros(piles),
        rows=np.zeros(rows, ROW),
        contests=np.zeros((places, CONTESTS), CONTEST),
        rules=np.zeros(RULES + 1, RULE),
    )


def pack(shop: Shop) -> State:
    """The shop at the start of an episode."""
    places = {name: index for index, name in enumerate(place_names(shop))}
    last_call = () if shop.unload is None else ({shop.unload: 0.0},)
    routes = [job.operations + last_call for job in shop.jobs]
    stops = [stop for route in routes for stop in route]
    sizes = len(routes), len(stops), sum(map(len, stops)), len(places), shop.fleet_size, shop.scarce_piles
    state = blank(*sizes, max_rows(shop), np.array(_levels(shop), float), _setup_tables(shop))
    cell, jobs, steps, options = state.cell, state.jobs, state.steps, state.options
    cell["jobs"], cell["steps"], cell["options"], cell["places"], cell["vehicles"], cell["piles"] = sizes

    bounds = [0, *accumulate(map(len, routes))]
    jobs["first_step"], jobs["end_step"] = bounds[:-1], bounds[1:]
    jobs["due"] = [NEVER if job.due is None else job.due for job in shop.jobs]
    jobs["release"] = [job.release for job in shop.jobs]
    jobs["weight"] = [job.weight for job in shop.jobs]
    jobs["mass"] = [job.mass for job in shop.jobs]
    jobs["origin"] = [places.get(str(job.location or shop.load), 0) for job in shop.jobs]
    bounds = [0, *accumulate(map(len, stops))]
    steps["first_option"], steps["end_option"] = bounds[:-1], bounds[1:]
    options["place"] = [places[name] for stop in stops for name in stop]
    options["time"] = [time for stop in stops for time in stop.values()]
    if last_call:
        options["unloads"][steps["first_option"][jobs["end_step"] - 1]] = True

    state.travel[:] = shop.travel or 0
    _pack_cell(shop, places, cell)
    _pack_vehicles(shop, state)
    _pack_starts(shop, places, state)
    _pack_costs(shop, state)
    if shop.setups:
        _pack_families(shop, state)
    prepare(state, shop.settled_by)
    return state


PRICES = {
    "makespan": "makespan_weight",
    "tardiness": "tardiness_cost",
    "flow_time": "flow_cost",
    **{name: f"{name}_cost" for name in ("empty", "loaded", "setup", "charge", "energy")},
}  # their fields in `cell`


def _pack_costs(shop: Shop, state: State) -> None:
    cell, options, prices = state.cell, state.options, shop.prices
    cell["is_plain"] = shop.is_plain
    for name, field in PRICES.items():
        cell[field] = getattr(prices, name)
    if prices.processing:
        options["cost"] = (
            options["time"] * np.array(list(map(prices.of_processing, place_names(shop))))[options["place"]]
        )


def _setup_tables(shop: Shop) -> np.ndarray | None:
    if not shop.setups:
        return None
    numbers = {name: number for number, name in enumerate(shop.families, 1)}
    tables = np.zeros((1 + len(shop.setups), 1 + len(numbers), 1 + len(numbers)))
    for table, changeovers in zip(tables[1:], shop.setups.values()):
        for before in changeovers.keys() & numbers.keys():
            for after in changeovers[before].keys() & numbers.keys():
                table[numbers[before], numbers[after]] = changeovers[before][after]
    return tables


def _pack_families(shop: Shop, state: State) -> None:
    numbers: dict[str | None, int] = {name: number for number, name in enumerate([None, *shop.families])}
    tables, names = {name: number for number, name in enumerate(shop.setups, 1)}, place_names(shop)
    state.cell["families"] = len(numbers) - 1
    state.places["table"] = [tables.get(name, tables.get(ANY_MACHINE, 0)) for name in names]
    state.places["first_family"] = [numbers[shop.machine_family.get(name)] for name in names]
    state.options["family"][~state.options["unloads"]] = [
        numbers[job.family_of(number)]
        for job in shop.jobs
        for number, choices in enumerate(job.operations)
        for _ in choices
    ]


def _pack_vehicles(shop: Shop, state: State) -> None:
    dearest = state.cell["vehicle_price"] = shop.vehicle_price
    kinds = {
        kind: (kind.speed, shop.capacity_of(kind), kind.payload, shop.price_of(kind) / dearest if dearest else 1)
        for kind in shop.kinds
    }
    if kinds:
        state.vehicles[["speed", "capacity", "payload", "price"]] = [kinds[vehicle] for vehicle in shop.fleet]


def _pack_starts(shop: Shop, places: dict[str, int], state: State) -> None:
    starts = state.starts
    starts["place"] = state.cell["load"]
    for index, start in enumerate(starts[: len(shop.vehicle_states)]):
        location, _, start["free"] = shop.vehicle_start(index)
        start["place"], start["missing"] = places[location], shop.missing_at_start(index)
    if shop.scarce_piles:
        starts["pile_free"][: len(shop.pile_free)] = shop.pile_free
    for machine, free in shop.machine_free.items():
        state.places[places[machine]]["first_free"] = free


def _pack_cell(shop: Shop, places: dict[str, int], cell: Record) -> None:
    cell["load"], cell["handling"] = places.get(str(shop.load), 0), 2 * shop.handling
    cell["alike"], cell["running"] = shop.starts_alike, bool(shop.vehicle_states)
    cell["levels"], cell["charge_rate"] = len(_levels(shop)), 1
    if battery := shop.battery:
        cell["has_battery"], cell["charger"] = True, places[battery.charger]
        for name in "reserve", "consumption", "mass_consumption", "charge_rate":
            cell[name] = getattr(battery, name)


def _levels(shop: Shop) -> tuple[float, ...]:
    return shop.battery.levels if shop.battery else (1,)
