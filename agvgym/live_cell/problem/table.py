"""A history as the rows of a table."""

from typing import Any

from agvgym.core.data.instance import Solution
from agvgym.live_cell.problem.check import History, follow
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.shop.problem.table import tabulate_work


def tabulate(scenario: LiveCell, solution: Solution) -> list[dict[str, Any]]:
    return tabulate_work(scenario.cell, *follow(scenario, History.model_validate(solution)))
