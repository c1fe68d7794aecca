"""From an instance to flat arrays, and from flat arrays to a solution."""

from collections import defaultdict
from functools import cache
from itertools import accumulate
from operator import itemgetter
from typing import Any

import numpy as np

from agvgym.core.data.tolerance import allowance
from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.core.kernels.stepping import EPISODE, set_scale
from agvgym.shop.observation.survey import CONTESTS
from agvgym.shop.problem.costs import ANY_MACHINE
from agvgym.shop.problem.instance import Shop
from agvgym.shop.simulation.costs import completion_cost, objective, operation_cost, price, trip_cost
from agvgym.shop.simulation.decisions import begin
from agvgym.shop.simulation.kernel import lasts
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
    return max(sum(max(map(len, job.operations), default=1) for job in shop.jobs), 2 * shop.vehicles + 1)


def blank(
    jobs: int,
    steps: int,
    options: int,
    places: int,
    vehicles: int,
    piles: int,
    rows: int,
    setups: np.ndarray | None = None,
) -> State:
    return State(
        episode=np.zeros(1, EPISODE)[0],
        cell=np.zeros(1, CELL)[0],
        travel=np.zeros((places, places)),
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
    sizes = len(routes), len(stops), sum(map(len, stops)), len(places), shop.vehicles, shop.scarce_piles
    state = blank(*sizes, max_rows(shop), _setup_tables(shop))
    cell, jobs, steps, options = state.cell, state.jobs, state.steps, state.options
    cell["jobs"], cell["steps"], cell["options"], cell["places"], cell["vehicles"], cell["piles"] = sizes

    bounds = [0, *accumulate(map(len, routes))]
    jobs["first_step"], jobs["end_step"] = bounds[:-1], bounds[1:]
    jobs["due"] = [NEVER if job.due is None else job.due for job in shop.jobs]
    jobs["release"] = [job.release for job in shop.jobs]
    jobs["weight"] = [job.weight for job in shop.jobs]
    jobs["origin"] = [places.get(str(job.location or shop.load), 0) for job in shop.jobs]
    bounds = [0, *accumulate(map(len, stops))]
    steps["first_option"], steps["end_option"] = bounds[:-1], bounds[1:]
    options["place"] = [places[name] for stop in stops for name in stop]
    options["time"] = [time for stop in stops for time in stop.values()]
    if last_call:
        options["unloads"][steps["first_option"][jobs["end_step"] - 1]] = True

    state.travel[:] = shop.travel or 0
    _pack_cell(shop, places, cell)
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
    **{name: f"{name}_cost" for name in ("empty", "loaded", "setup", "charge")},
}  # their fields in `cell`


def _pack_costs(shop: Shop, state: State) -> None:
    cell, options, prices = state.cell, state.options, shop.prices
    cell["vehicle_price"], cell["is_plain"] = shop.vehicle_price, shop.is_plain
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


def _pack_starts(shop: Shop, places: dict[str, int], state: State) -> None:
    starts, battery = state.starts, shop.battery
    starts["place"], starts["level"] = state.cell["load"], state.cell["range"]
    for index, start in enumerate(starts[: len(shop.vehicle_states)]):
        location, level, start["free"] = shop.vehicle_start(index)
        start["place"] = places[location]
        if battery:
            start["owed"] = shop.missing_at_start(index) / battery.charge_rate
            if battery.consumption:
                start["level"] = _as_driving(level - battery.reserve, battery.consumption)
            elif battery.reserve > allowance(level, battery.capacity):
                start["level"] = -state.cell["range"]
    if shop.scarce_piles:
        starts["pile_free"][: len(shop.pile_free)] = shop.pile_free
    for machine, free in shop.machine_free.items():
        state.places[places[machine]]["first_free"] = free


def _pack_cell(shop: Shop, places: dict[str, int], cell: Record) -> None:
    cell["load"], cell["alike"] = places.get(str(shop.load), 0), not shop.vehicle_states
    if battery := shop.battery:
        cell["has_battery"], cell["charger"] = True, places[battery.charger]
        cell["consumption"] = battery.consumption
        # A battery that never drains is one that outlasts the longest conceivable schedule.
        cell["range"] = 3 * cell["steps"] * max(map(max, shop.travel or ())) or 1.0
        if battery.consumption:
            cell["range"] = _as_driving(battery.capacity - battery.reserve, battery.consumption)
            cell["slack"] = _as_driving(allowance(0.0, battery.capacity), battery.consumption)
        cell["charge_ratio"] = battery.consumption / battery.charge_rate


def _as_driving(energy: float, consumption: float) -> float:
    """Kept finite, and far above any drive."""
    return min(max(energy / consumption, -1e30), 1e30)


@kernel
def prepare(shop: State, horizon: float) -> None:
    """Work out what follows from the data: tails, the unit of time, and the scale of rewards."""
    cell, work, drive, setup, weights, dearest = shop.cell, 0.0, longest_drive(shop), _longest_setup(shop), 0.0, 0.0
    for index in range(cell.jobs):
        job, least_cost = shop.jobs[index], 0.0
        for number in range(job.end_step - 1, job.first_step - 1, -1):
            step = shop.steps[number]
            step.job, step.operation, step.shortest, longest = index, number - job.first_step, NEVER, 0.0
            step.least_cost = NEVER
            for option in shop.options[step.first_option : step.end_option]:
                option.step, step.least_cost = number, min(step.least_cost, least_cost + option.cost)
                dearest += operation_cost(cell, option, setup) + trip_cost(cell, 2 * drive, drive, True)
                option.tail, option.haul, option.onward, option.safe = 0.0, 0.0, NONE, True
                if number + 1 < job.end_step:
                    option.tail, option.haul, option.onward, option.safe = _way_on(shop, option.place, number + 1)
                step.shortest, longest = min(step.shortest, option.time), max(longest, option.time)
            horizon, least_cost = horizon + (longest + setup + 3 * drive * (1 + cell.charge_ratio)), step.least_cost
        job.first_tail, job.first_haul, _, _ = _way_on(shop, job.origin, job.first_step)
        work, weights = work + job.first_tail, weights + job.weight
    cell.unit = work / cell.steps if work > 0 else 1.0
    for start in shop.starts[: max(cell.vehicles, cell.piles)]:
        horizon += start.owed + drive * cell.charge_ratio
    for job in shop.jobs[: cell.jobs]:
        dearest += completion_cost(cell, job, horizon)
    cell.ceiling = price(shop, horizon, cell.vehicles, weights * horizon, dearest) + 1
    cell.time_price = cell.makespan_weight + weights * (cell.flow_cost + cell.tardiness_cost / 2) / 2
    cell.time_price = cell.time_price or dearest / (100 * cell.steps * cell.unit) or 1.0
    begin(shop)
    set_scale(shop.episode)
    machines = 0
    for place in shop.places[: cell.places]:
        machines += place.options > 0
    cell.machines = max(machines, 1)


@inline
def longest_drive(shop: State) -> float:
    longest = 0.0
    for origin, destination in np.ndindex(shop.cell.places, shop.cell.places):
        longest = max(longest, float(shop.travel[origin, destination]))
    return longest


@inline
def _longest_setup(shop: State) -> float:
    longest, size = 0.0, shop.cell.families + 1
    for table, before, after in np.ndindex(len(shop.setups), size, size):
        longest = max(longest, float(shop.setups[table, before, after]))
    return longest


@inline
def _way_on(shop: State, place: int, number: int) -> tuple[float, float, int, bool]:
    """The tail, haul, next option and safety of a job that stands at `place` before step `number`."""
    step = shop.steps[number]
    tail, haul, onward, safe = NEVER, NEVER, NONE, False
    for index in range(step.first_option, step.end_option):
        option = shop.options[index]
        drive = shop.travel[place, option.place]
        if drive + option.time + option.tail < tail:
            tail, onward = drive + option.time + option.tail, index
        haul = min(haul, drive + option.haul)
        in_range = place == option.place or lasts(shop, shop.cell.range, shop.cell.charger, place, option.place)
        safe |= option.safe and in_range
    return tail, haul, onward, safe


def unpack(shop: Shop | None, state: State) -> dict[str, Any]:
    """The schedule so far. An operation that is delivered and not yet started has the start -1."""
    names = place_names(shop) if shop else _drawn_names(len(state.places))
    count = state.cell["steps"]
    steps, visits = state.steps[:count], state.visits[:count]
    jobs, numbers = steps["job"].tolist(), steps["operation"].tolist()
    places = np.where(state.options["unloads"][steps["first_option"]], NONE, visits["place"]).tolist()
    operations = [
        {"job": job, "operation": number, "machine": names[place], "start": start}
        for job, number, place, start in zip(jobs, numbers, places, visits["start"].tolist())
        if place != NONE
    ]
    if state.cell["families"]:  # where times tie, the list tells a machine's order
        turns = visits["turn"][np.array(places) != NONE].tolist()
        operations = [operation for _, operation in sorted(zip(turns, operations), key=itemgetter(0))]
    trips, charges = [], []
    pickups: dict[int, list[float]] = defaultdict(list)
    if state.cell["trips"]:
        columns = [visits[key].tolist() for key in ("trip_number", "vehicle", "pickup", "charge_start")]
        for _, vehicle, pickup, charge_start, job, number in sorted(zip(*columns, jobs, numbers)):
            if vehicle != NONE:
                trips.append({"job": job, "operation": number, "vehicle": vehicle, "pickup": pickup})
                if charge_start != NONE:
                    charges.append({"vehicle": vehicle, "start": charge_start})
                    if state.cell["empty_cost"] and charge_start in (pickup, *pickups[vehicle][-1:]):
                        charges[-1]["after"] = len(pickups[vehicle])
                pickups[vehicle].append(pickup)
    return {"operations": operations, "trips": trips, "charges": charges}


def options_taken(state: State) -> np.ndarray:
    """Those that the schedule so far has chosen, in the order of their steps."""
    return np.flatnonzero(state.options["place"] == state.visits["place"][state.options["step"]])


@cache
def _drawn_names(places: int) -> list[str]:
    return list(map(drawn_name, range(places)))


@kernel
def objective_of(shop: State) -> float:
    """The objective of the finished schedule that the state holds."""
    return objective(shop)
