"""From an instance to flat arrays, and from flat arrays to a solution."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import numpy as np

from agvgym.core.compile import NEVER, NONE, Record, inline, kernel
from agvgym.core.stepping import EPISODE, set_scale
from agvgym.shop.decisions import begin
from agvgym.shop.instance import Shop
from agvgym.shop.kernel import lasts, objective, price
from agvgym.shop.state import CELL, CONTEST, JOB, OPTION, PLACE, ROW, START, STEP, VEHICLE, State
from agvgym.shop.survey import CONTESTS


def place_names(shop: Shop) -> list[str]:
    return list(shop.locations or shop.machines)


def max_rows(shop: Shop) -> int:
    return max(sum(max(map(len, job.operations), default=1) for job in shop.jobs), 2 * shop.vehicles + 1)


def pack(shop: Shop) -> State:
    """The shop at the start of an episode."""
    places = {name: index for index, name in enumerate(place_names(shop))}
    last_call = () if shop.unload is None else ({shop.unload: 0.0},)
    routes = [job.operations + last_call for job in shop.jobs]
    stops = [stop for route in routes for stop in route]

    jobs = np.zeros(len(routes), JOB)
    bounds = [0, *accumulate(map(len, routes))]
    jobs["first_step"], jobs["end_step"] = bounds[:-1], bounds[1:]
    jobs["due"] = [NEVER if job.due is None else job.due for job in shop.jobs]
    jobs["release"] = [job.release for job in shop.jobs]
    jobs["origin"] = [places.get(str(job.location or shop.load), 0) for job in shop.jobs]
    steps = np.zeros(len(stops), STEP)
    bounds = [0, *accumulate(map(len, stops))]
    steps["first_option"], steps["end_option"] = bounds[:-1], bounds[1:]
    options = np.zeros(bounds[-1], OPTION)
    options["place"] = [places[name] for stop in stops for name in stop]
    options["time"] = [time for stop in stops for time in stop.values()]
    if last_call:
        options["unloads"][steps["first_option"][jobs["end_step"] - 1]] = True

    cell = _pack_cell(shop, places, len(stops))
    cell["options"] = len(options)
    state = State(
        episode=np.zeros(1, EPISODE)[0],
        cell=cell,
        travel=np.array(shop.travel) if shop.travel else np.zeros((len(places), len(places))),
        jobs=jobs,
        steps=steps,
        options=options,
        places=np.zeros(len(places), PLACE),
        vehicles=np.zeros(shop.vehicles, VEHICLE),
        starts=_pack_starts(shop, places, cell),
        piles=np.zeros(cell["piles"]),
        rows=np.zeros(max_rows(shop), ROW),
        contests=np.zeros((len(places), CONTESTS), CONTEST),
    )
    for machine, free in shop.machine_free.items():
        state.places[places[machine]]["first_free"] = free
    _prepare(state, shop.settled_by)
    return state


def _pack_starts(shop: Shop, places: dict[str, int], cell: Record) -> np.ndarray:
    starts, battery = np.zeros(max(shop.vehicles, cell["piles"]), START), shop.battery
    starts["place"], starts["level"] = cell["load"], cell["range"]
    for index, start in enumerate(starts[: len(shop.vehicle_states)]):
        location, level, start["free"] = shop.vehicle_start(index)
        start["place"] = places[location]
        if battery and battery.consumption:
            start["level"] = (level - battery.reserve) / battery.consumption
    if shop.pile_free:
        starts["pile_free"][: len(shop.pile_free)] = shop.pile_free
    return starts


def _pack_cell(shop: Shop, places: dict[str, int], steps: int) -> Record:
    cell = np.zeros(1, CELL)[0]
    cell["jobs"], cell["steps"], cell["places"] = len(shop.jobs), steps, len(places)
    cell["vehicles"], cell["load"] = shop.vehicles, places.get(str(shop.load), 0)
    cell["makespan_weight"], cell["vehicle_price"] = shop.makespan_weight, shop.vehicle_price
    cell["machines"], cell["tardiness_cost"] = len(shop.machines) or 1, shop.tardiness_cost
    cell["alike"] = not shop.vehicle_states
    if battery := shop.battery:
        cell["has_battery"], cell["charger"] = True, places[battery.charger]
        cell["consumption"] = battery.consumption
        # A battery that never drains is one that outlasts the longest conceivable schedule.
        endless = 3 * steps * max(map(max, shop.travel or ()))
        usable = battery.capacity - battery.reserve
        cell["range"] = usable / battery.consumption if battery.consumption else endless
        cell["charge_ratio"] = battery.consumption / battery.charge_rate
        cell["piles"] = shop.scarce_piles
    return cell


@kernel
def _prepare(shop: State, horizon: float) -> None:
    """Work out what follows from the data: tails, the unit of time, and the scale of rewards."""
    cell = shop.cell
    work = longest_drive = 0.0
    for origin in range(cell.places):
        for destination in range(cell.places):
            longest_drive = max(longest_drive, shop.travel[origin, destination])
    for index in range(cell.jobs):
        job = shop.jobs[index]
        for number in range(job.end_step - 1, job.first_step - 1, -1):
            step = shop.steps[number]
            step.job, step.shortest, longest = index, NEVER, 0.0
            for option in shop.options[step.first_option : step.end_option]:
                option.step = number
                option.tail, option.haul, option.onward, option.safe = 0.0, 0.0, NONE, True
                if number + 1 < job.end_step:
                    option.tail, option.haul, option.onward, option.safe = _way_on(shop, option.place, number + 1)
                step.shortest, longest = min(step.shortest, option.time), max(longest, option.time)
            horizon += longest + 3 * longest_drive * (1 + cell.charge_ratio)
        job.first_tail, job.first_haul, _, _ = _way_on(shop, job.origin, job.first_step)
        work += job.first_tail
    cell.unit = work / cell.steps if work > 0 else 1.0
    for start in shop.starts:
        horizon += (cell.range - start.level + longest_drive) * cell.charge_ratio
    cell.ceiling = price(shop, horizon, cell.vehicles, cell.jobs * horizon) + 1
    begin(shop)
    set_scale(shop.episode)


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


def unpack(shop: Shop, state: State) -> dict[str, Any]:
    """The schedule so far. An operation that is delivered and not yet started has the start -1."""
    names, steps = place_names(shop), state.steps[: state.cell["steps"]]
    jobs = steps["job"]
    numbers = np.arange(len(steps)) - state.jobs["first_step"][jobs]

    def select(chosen: np.ndarray, *fields: str) -> Iterator[tuple[Any, ...]]:
        return zip(jobs[chosen].tolist(), numbers[chosen].tolist(), *(steps[key][chosen].tolist() for key in fields))

    placed = (steps["place"] != NONE) & ~state.options["unloads"][steps["first_option"]]
    carried = np.flatnonzero(steps["vehicle"] != NONE)
    trips = carried[steps["trip_number"][carried].argsort()]
    return {
        "operations": [
            {"job": job, "operation": number, "machine": names[place], "start": start}
            for job, number, place, start in select(placed, "place", "start")
        ],
        "trips": [
            {"job": job, "operation": number, "vehicle": vehicle, "pickup": pickup}
            for job, number, vehicle, pickup in select(trips, "vehicle", "pickup")
        ],
        "charges": [
            {"vehicle": vehicle, "start": start}
            for _, _, vehicle, start in select(trips[steps["charge_start"][trips] != NONE], "vehicle", "charge_start")
        ],
    }


@kernel
def objective_of(shop: State) -> float:
    """The objective of the finished schedule that the state holds."""
    return objective(shop)
