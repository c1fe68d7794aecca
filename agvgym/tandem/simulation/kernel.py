"""A tandem system in flat arrays, and its rules in compiled form."""

from typing import NamedTuple

import numpy as np

from agvgym.core.data.tolerance import allowance
from agvgym.core.jit import by_reference, inline
from agvgym.core.kernels.records import NONE, Record, Records, record

PLANT = record(
    stations=int,
    loops=int,
    types=int,
    total=float,  # flow
    lower=float,
    upper=float,
    available_time=float,
    ceiling=float,  # above the objective of any design
    # Progress.
    equipped=int,  # loops with a vehicle
    placed=int,
    open_flow=float,  # between stations that are both still to be placed
)
# Stations are numbered in the order in which they are placed: each has the most flow with those before it.
STATION = record(number=int, burden=float, degree=float, loop=int)  # burden: inflow times handling time
# Types are numbered by falling performance.
TYPE = record(number=int, performance=float, gain=float, price=float)  # gain: saved on a unit of flow within
LOOP = record(
    type=int, members=int, flow=float, busiest=float, least_flow=float, most_flow=float, most_time=float, gain=float
)


@by_reference
class State(NamedTuple):
    episode: Record
    plant: Record
    flow: np.ndarray  # these two number the stations as the instance does
    handling: np.ndarray
    pairs: np.ndarray  # stations × stations: the flow both ways
    stations: Records
    ranked_burdens: np.ndarray  # greatest first
    types: Records
    loops: Records
    links: np.ndarray  # loops × stations: each station's flow with the loop's
    rows: np.ndarray  # a type, or once all loops have one, a loop


@inline
def clear(tandem: State) -> None:
    """Take every station out. The vehicles stay."""
    plant = tandem.plant
    plant.placed, plant.open_flow = 0, plant.total
    for station in range(plant.stations):
        tandem.stations[station].loop = NONE
    for index in range(plant.loops):
        loop = tandem.loops[index]
        loop.members, loop.flow, loop.busiest = 0, 0.0, 0.0
        for station in range(plant.stations):
            tandem.links[index, station] = 0.0


@inline
def set_limits(tandem: State) -> None:
    """Work out each loop's limits from the types of all."""
    plant, fleet = tandem.plant, 0.0
    for index in range(plant.loops):
        fleet += tandem.types[tandem.loops[index].type].performance
    for index in range(plant.loops):
        loop = tandem.loops[index]
        kind = tandem.types[loop.type]
        share, time = plant.total * kind.performance / fleet, plant.available_time * kind.performance
        slack = allowance(0.0, plant.total or 1.0)
        loop.least_flow, loop.most_flow = plant.lower * share - slack, plant.upper * share + slack
        loop.most_time, loop.gain = allowance(time, time), kind.gain


@inline
def join(tandem: State, station: int, index: int) -> None:
    loop = tandem.loops[index]
    loop.members, loop.flow = loop.members + 1, loop.flow + tandem.links[index, station]
    loop.busiest = max(loop.busiest, tandem.stations[station].burden)
    tandem.stations[station].loop = index
    for other in range(tandem.plant.stations):
        tandem.links[index, other] += tandem.pairs[station, other]


@inline
def leave(tandem: State, station: int) -> None:
    index = tandem.stations[station].loop
    loop = tandem.loops[index]
    loop.members, loop.flow = loop.members - 1, loop.flow - tandem.links[index, station]
    loop.busiest, tandem.stations[station].loop = busiest_without(tandem, station), NONE
    for other in range(tandem.plant.stations):
        tandem.links[index, other] -= tandem.pairs[station, other]


@inline
def busiest_without(tandem: State, station: int) -> float:
    """The largest burden in a station's loop, apart from its own."""
    record = tandem.stations[station]
    if record.burden < tandem.loops[record.loop].busiest:
        return tandem.loops[record.loop].busiest
    busiest = 0.0
    for other in range(tandem.plant.stations):
        if other != station and tandem.stations[other].loop == record.loop:
            busiest = max(busiest, tandem.stations[other].burden)
    return busiest


@inline
def has_room(tandem: State, station: int, index: int) -> bool:
    """Whether a loop stays within its upper limits with one more station."""
    loop = tandem.loops[index]
    time = max(loop.members + 1, 2) * max(loop.busiest, tandem.stations[station].burden)
    return loop.flow + tandem.links[index, station] <= loop.most_flow and time <= loop.most_time


@inline
def is_twin(tandem: State, index: int) -> bool:
    """Whether a loop is no different from the one before it: both are empty, and of one type."""
    return (
        index > 0 and tandem.loops[index - 1].members == 0 and tandem.loops[index - 1].type == tandem.loops[index].type
    )


@inline
def is_feasible(tandem: State) -> bool:
    feasible = True
    for index in range(tandem.plant.loops):
        loop = tandem.loops[index]
        feasible &= (
            loop.members >= 2
            and loop.least_flow <= loop.flow <= loop.most_flow
            and loop.members * loop.busiest <= loop.most_time
        )
    return feasible


@inline
def objective(tandem: State) -> float:
    cost = tandem.plant.total
    for index in range(tandem.plant.loops):
        loop = tandem.loops[index]
        cost += tandem.types[loop.type].price - loop.gain * loop.flow
    return cost


@inline
def bound(tandem: State) -> float:
    """A lower bound on the objective once the stations from `placed` on are in. Infinite if none can do."""
    plant, stations = tandem.plant, tandem.plant.stations
    headroom, best_gain, lacking, wanting = 0.0, 0.0, 0, 0.0
    for index in range(plant.loops):
        loop = tandem.loops[index]
        headroom += max(loop.gain, 0.0) * (loop.most_flow - loop.flow)
        best_gain, lacking = max(best_gain, loop.gain), lacking + max(2 - loop.members, 0)
        wanting += max(loop.least_flow - loop.flow, 0.0)
    reachable, gain = plant.open_flow, best_gain * plant.open_flow
    for station in range(plant.placed, stations):
        fits, most_link, most_gain = False, 0.0, 0.0
        for index in range(plant.loops):
            if has_room(tandem, station, index):
                fits, link = True, tandem.links[index, station]
                most_link, most_gain = max(most_link, link), max(most_gain, link * tandem.loops[index].gain)
        if not fits:
            return np.inf
        reachable, gain = reachable + most_link, gain + most_gain
    if lacking > stations - plant.placed or wanting > allowance(reachable, plant.total):
        return np.inf
    return objective(tandem) - min(headroom, gain)


@inline
def place_next(tandem: State, index: int) -> None:
    plant = tandem.plant
    plant.open_flow -= open_degree(tandem, plant.placed)
    join(tandem, plant.placed, index)
    plant.placed += 1


@inline
def open_degree(tandem: State, station: int) -> float:
    """A station's flow with the stations that are still to be placed."""
    degree = tandem.stations[station].degree
    for index in range(tandem.plant.loops):
        degree -= tandem.links[index, station]
    return degree
