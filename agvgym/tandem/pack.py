"""From an instance to flat arrays, and from flat arrays to a solution."""

from typing import Any

import numpy as np

from agvgym.core.compile import kernel
from agvgym.core.stepping import EPISODE, set_scale
from agvgym.tandem.decisions import begin
from agvgym.tandem.instance import Tandem
from agvgym.tandem.kernel import LOOP, PLANT, STATION, TYPE, State


def max_rows(tandem: Tandem) -> int:
    return max(tandem.loops, len(tandem.vehicle_types))


def pack(tandem: Tandem) -> State:
    flow = tandem.flow_matrix()
    pairs, burdens, order = (flow + flow.T, flow.sum(axis=0) * tandem.handling_times, np.zeros(len(flow), np.int64))
    _order_by_attachment(pairs, pairs.sum(axis=1) / len(flow), order)
    stations = np.zeros(len(flow), STATION)
    stations["number"], stations["burden"], stations["degree"] = (order, burdens[order], pairs.sum(axis=1)[order])
    ranked = sorted(enumerate(tandem.vehicle_types), key=lambda pair: -pair[1].performance)
    types = np.array([(n, t.performance, 1 - 1 / t.performance, t.performance * t.penalty) for n, t in ranked], TYPE)
    ceiling = flow.sum() * (1 - min(types["gain"].min(), 0)) + tandem.loops * types["price"].max() + 1
    sizes = len(flow), tandem.loops, len(types)
    state = State(
        episode=np.zeros(1, EPISODE)[0],
        plant=np.array([(*sizes, flow.sum(), *tandem.balance, tandem.available_time, ceiling, 0, 0, 0)], PLANT)[0],
        pairs=np.ascontiguousarray(pairs[order][:, order]),
        stations=stations,
        ranked_burdens=-np.sort(-burdens),
        types=types,
        loops=np.zeros(tandem.loops, LOOP),
        links=np.zeros((tandem.loops, len(flow))),
        rows=np.zeros(max_rows(tandem), np.int64),
    )
    _prepare(state)
    return state


@kernel
def _order_by_attachment(pairs: np.ndarray, attachment: np.ndarray, order: np.ndarray) -> None:
    """Heavy stations first, and then those with most flow to the ones before: early choices tell the most."""
    for position in range(len(order)):
        best = 0
        for station in range(len(order)):
            best = station if attachment[station] > attachment[best] else best
        order[position] = best
        for station in range(len(order)):
            attachment[station] += pairs[best, station]
        attachment[best] = -np.inf


@kernel
def _prepare(tandem: State) -> None:
    begin(tandem)
    set_scale(tandem.episode)


def unpack(tandem: Tandem, state: State) -> dict[str, Any]:
    """The design so far."""
    stations = state.stations[["number", "loop"]][: len(tandem.flow)].tolist()
    kinds = state.types["number"][state.loops["type"][: state.plant["equipped"]]].tolist()
    members = [sorted(number for number, home in stations if home == loop) for loop in range(len(kinds))]
    return {"loops": [{"stations": loop, "vehicle_type": kind} for loop, kind in zip(members, kinds)]}
