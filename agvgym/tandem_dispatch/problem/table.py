"""A shift's visits as the rows of a table."""

from typing import Any

from agvgym.core.data.instance import Solution
from agvgym.tandem_dispatch.problem.check import Log, follow
from agvgym.tandem_dispatch.problem.instance import TandemDispatch


def tabulate(shift: TandemDispatch, solution: Solution) -> list[dict[str, Any]]:
    log = Log.model_validate(solution)
    return [
        {
            "time": visit.time,
            "loop": visit.loop,
            "stop": "transfer point" if visit.station is None else shift.tandem.station_name(visit.station),
            "on_board": carried,
        }
        for visit, carried in zip(log.visits, follow(shift, log).carried)
    ]
