"""From an instance to flat arrays, and from flat arrays to a solution."""

from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np

from agvgym.core.data.tolerance import allowance
from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.core.kernels.stepping import EPISODE, set_scale
from agvgym.shop.observation.survey import CONTESTS
from agvgym.shop.problem.instance import Shop
from agvgym.shop.simulation.decisions import begin
from agvgym.shop.simulation.kernel import lasts, objective, price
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


def blank(jobs: int, steps: int, options: int, places: int, vehicles: int, piles: int, rows: int) -> State:
    return State(
        episode=np.zeros(1, EPISODE)[0],
        cell=np.zeros(1, CELL)[0],
        travel=np.zeros((places, places)),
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
    state = blank(*sizes, max_rows(shop))
    cell, jobs, steps, options = state.cell, state.jobs, state.steps, state.options
    cell["jobs"], cell["steps"], cell["options"], cell["places"], cell["vehicles"], cell["piles"] = sizes

    bounds = [0, *accumulate(map(len, routes))]
    jobs["first_step"], jobs["end_step"] = bounds[:-1], bounds[1:]
    jobs["due"] = [NEVER if job.due is None else job.due for job in shop.jobs]
    jobs["release"] = [job.release for job in shop.jobs]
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
    prepare(state, shop.settled_by)
    return state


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
    cell["makespan_weight"], cell["vehicle_price"] = shop.makespan_weight, shop.vehicle_price
    cell["tardiness_cost"] = shop.tardiness_cost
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
    cell, work, drive = shop.cell, 0.0, longest_drive(shop)
    for index in range(cell.jobs):
        job = shop.jobs[index]
        for number in range(job.end_step - 1, job.first_step - 1, -1):
            step = shop.steps[number]
            step.job, step.operation, step.shortest, longest = index, number - job.first_step, NEVER, 0.0
            for option in shop.options[step.first_option : step.end_option]:
                option.step = number
                option.tail, option.haul, option.onward, option.safe = 0.0, 0.0, NONE, True
                if number + 1 < job.end_step:
                    option.tail, option.haul, option.onward, option.safe = _way_on(shop, option.place, number + 1)
                step.shortest, longest = min(step.shortest, option.time), max(longest, option.time)
            horizon += longest + 3 * drive * (1 + cell.charge_ratio)
        job.first_tail, job.first_haul, _, _ = _way_on(shop, job.origin, job.first_step)
        work += job.first_tail
    cell.unit = work / cell.steps if work > 0 else 1.0
    for start in shop.starts[: max(cell.vehicles, cell.piles)]:
        horizon += start.owed + drive * cell.charge_ratio
    cell.ceiling = price(shop, horizon, cell.vehicles, cell.jobs * horizon) + 1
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
    trips, charges = [], []
    if state.cell["trips"]:
        columns = [visits[key].tolist() for key in ("trip_number", "vehicle", "pickup", "charge_start")]
        for _, vehicle, pickup, charge_start, job, number in sorted(zip(*columns, jobs, numbers)):
            if vehicle != NONE:
                trips.append({"job": job, "operation": number, "vehicle": vehicle, "pickup": pickup})
                if charge_start != NONE:
                    charges.append({"vehicle": vehicle, "start": charge_start})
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
