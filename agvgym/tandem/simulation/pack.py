"""From an instance to flat arrays, and from flat arrays to a solution."""

from typing import Any

import numpy as np

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER, NONE
from agvgym.core.kernels.stepping import EPISODE, set_scale
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.simulation.decisions import begin
from agvgym.tandem.simulation.kernel import LOOP, PLANT, STATION, TYPE, State


def max_rows(tandem: Tandem) -> int:
    return max(tandem.loops, len(tandem.vehicle_types))


def blank(stations: int, loops: int, types: int) -> State:
    return State(
        episode=np.zeros(1, EPISODE)[0],
        plant=np.zeros(1, PLANT)[0],
        flow=np.zeros((stations, stations)),
        handling=np.zeros(stations),
        pairs=np.zeros((stations, stations)),
        stations=np.zeros(stations, STATION),
        ranked_burdens=np.zeros(stations),
        types=np.zeros(types, TYPE),
        loops=np.zeros(loops, LOOP),
        links=np.zeros((loops, stations)),
        rows=np.zeros(max(loops, types), np.int64),
    )


def pack(tandem: Tandem) -> State:
    sizes = len(tandem.flow), tandem.loops, len(tandem.vehicle_types)
    state = blank(*sizes)
    state.flow[:], state.handling[:] = tandem.flow_matrix(), tandem.handling_times
    ranked = sorted(enumerate(tandem.vehicle_types), key=lambda pair: -pair[1].performance)
    state.types[:] = [(number, kind.performance, 0, kind.performance * kind.penalty) for number, kind in ranked]
    plant = state.plant
    plant["stations"], plant["loops"], plant["types"] = sizes
    plant["lower"], plant["upper"], plant["available_time"] = *tandem.balance, tandem.available_time
    prepare(state)
    return state


@kernel
def prepare(tandem: State) -> None:
    """Work out what follows from the data: the order of the stations, their loads, and the scale of rewards."""
    plant, stations, flow, ranked = tandem.plant, tandem.stations, tandem.flow, tandem.ranked_burdens
    _order_by_attachment(tandem)
    plant.total = 0.0
    for position in range(plant.stations):
        station, inflow = stations[position], 0.0
        station.degree = 0.0
        for other in range(plant.stations):
            here, there = station.number, stations[other].number
            tandem.pairs[position, other] = flow[here, there] + flow[there, here]
            station.degree, inflow = station.degree + tandem.pairs[position, other], inflow + flow[there, here]
        station.burden, plant.total = inflow * tandem.handling[station.number], plant.total + inflow
        rank = position
        while rank and ranked[rank - 1] < station.burden:
            ranked[rank], rank = ranked[rank - 1], rank - 1
        ranked[rank] = station.burden
    worst_gain = dearest = 0.0
    for kind in tandem.types[: plant.types]:
        kind.gain = 1 - 1 / kind.performance
        worst_gain, dearest = min(worst_gain, kind.gain), max(dearest, kind.price)
    plant.ceiling = plant.total * (1 - worst_gain) + plant.loops * dearest + 1
    begin(tandem)
    set_scale(tandem.episode)


@inline
def _order_by_attachment(tandem: State) -> None:
    """Heavy stations first, and then those with most flow to the ones before: early choices tell the most."""
    stations, flow, attachment = tandem.plant.stations, tandem.flow, tandem.links[0]
    for station in range(stations):
        degree = 0.0
        for other in range(stations):
            degree += flow[station, other] + flow[other, station]
        attachment[station] = degree / stations
    for position in range(stations):
        best = 0
        for station in range(stations):
            best = station if attachment[station] > attachment[best] else best
        tandem.stations[position].number = best
        for station in range(stations):
            attachment[station] += flow[best, station] + flow[station, best]
        attachment[best] = -NEVER


def unpack(_: Tandem | None, state: State) -> dict[str, Any]:
    """The design so far."""
    stations = state.stations[: state.plant["stations"]]
    kinds = state.types["number"][state.loops["type"][: state.plant["equipped"]]].tolist()
    members: list[list[int]] = [[] for _ in kinds]
    for number, loop in sorted(zip(stations["number"].tolist(), stations["loop"].tolist())):
        if loop != NONE:
            members[loop].append(number)
    return {"loops": [{"stations": loop, "vehicle_type": kind} for loop, kind in zip(members, kinds)]}
