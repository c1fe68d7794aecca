"""From a shift to flat arrays, and from flat arrays to its log of visits."""

from typing import Any

import numpy as np

from agvgym.core.kernels.records import NONE
from agvgym.core.kernels.stepping import EPISODE
from agvgym.tandem_dispatch.problem.instance import TandemDispatch
from agvgym.tandem_dispatch.simulation.kernel import CLOCK, LOAD, LOOP, STOP, VISIT, State

_VISITS_A_LOAD = 4  # every visit moves a load on or off, and one is carried twice at most


def max_rows(shift: TandemDispatch) -> int:
    return max(len(loop.stations) for loop in shift.design.loops) + 1


def pack(shift: TandemDispatch) -> State:
    flow, loops = shift.tandem.flow_matrix(), []
    stops: list[tuple[Any, ...]] = []
    for index, loop in enumerate(shift.design.loops):
        inward = flow[:, loop.stations].sum() - flow[np.ix_(loop.stations, loop.stations)].sum()
        rates = np.array([inward, *flow[loop.stations].sum(axis=1)])
        unit = shift.leg_time + shift.handling_time(index, None)
        loops.append((len(stops), len(rates), shift.capacity(index), unit, 0, 0, False, 0, 0, 0))
        for station, share in zip(shift.stops(index), rates / (rates.sum() or 1)):
            stops.append(
                (index, NONE if station is None else station, shift.handling_time(index, station), share, *[0] * 6)
            )
    places = {stop[1]: place for place, stop in enumerate(stops)}
    episode, clock = np.zeros(1, EPISODE)[0], np.zeros(1, CLOCK)[0]
    clock["loads"], clock["loops"], clock["leg_time"] = len(shift.loads), len(loops), shift.leg_time
    episode["scale"] = 3 * np.mean([count * unit for _, count, _, unit, *_ in loops])  # three laps
    return State(
        episode=episode,
        clock=clock,
        loops=np.array(loops, LOOP),
        stops=np.array(stops, STOP),
        loads=np.array([(time, places[origin], places[goal], 0) for time, origin, goal in shift.loads], LOAD),
        visits=np.zeros(_VISITS_A_LOAD * len(shift.loads), VISIT),
        rows=np.zeros(max_rows(shift), np.int64),
    )


def unpack(shift: TandemDispatch, state: State) -> dict[str, Any]:
    stops = [
        (loop, None if station == NONE else station) for loop, station in state.stops[["loop", "station"]].tolist()
    ]
    visits = state.visits[: state.clock["visits"]].tolist()
    return {"visits": [{"loop": stops[stop][0], "station": stops[stop][1], "time": time} for stop, time in visits]}
