"""A shift's `rows()` and `state()`, and who is asked."""

from typing import Any

import numpy as np

from agvgym.environments.views import View, first, items, pick
from agvgym.tandem_dispatch.problem.instance import TandemDispatch
from agvgym.tandem_dispatch.simulation.kernel import State

KINDS = ("visit",)


def rows(shift: State) -> View:
    stops = pick(shift.stops, shift.rows)
    return {"kind": 0 * shift.rows, "vehicle": stops["loop"], "stop": shift.rows, "station": stops["station"]}


def state(shift: State) -> View:
    clock, loops, stops, loads = shift.clock, shift.loops, shift.stops, shift.loads
    last = pick(loops, clock["loops"] - 1)
    ends = {end: pick(stops["station"], loads[end]) for end in ("origin", "destination")}
    waiting = {
        "vehicle": stops["loop"],
        "station": stops["station"],
        "waiting": stops["waiting"],
        "bound": stops["bound"],
    }
    free = np.maximum(loops["busy_until"], clock["now"][:, None])
    return (
        {"now": clock["now"]}
        | items("load", first(clock["arrived"]), release=loads["arrival"], **ends)
        | items("stop", first(last["first_stop"] + last["stops"]), **waiting)
        | items("vehicle", first(clock["loops"]), stop=loops["place"], free=free, on_board=loops["on_board"])
        | items("visit", first(clock["visits"]), stop=shift.visits["stop"], time=shift.visits["time"])
    )


def agents(shift: TandemDispatch) -> dict[str, int]:
    return {"vehicle": len(shift.design.loops)}


def most_agents(generator: Any) -> dict[str, int]:
    return {"vehicle": generator.loops[1]}


def asked(shift: State) -> tuple[str, int]:
    return "vehicle", int(shift.clock["loop"])
