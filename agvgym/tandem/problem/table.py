"""A design as the rows of a table, one a station."""

from typing import Any

from agvgym.core.data.instance import Solution
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.problem.solution import Design


def tabulate(tandem: Tandem, solution: Solution) -> list[dict[str, Any]]:
    return [
        {"station": tandem.station_name(station), "loop": index, "vehicle_type": loop.vehicle_type}
        for index, loop in enumerate(Design.model_validate(solution).loops)
        for station in loop.stations
    ]
