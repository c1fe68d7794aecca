"""A history as the rows of a table."""

from typing import Any

from agvgym.core.data.instance import Solution
from agvgym.live_cell.problem.check import History, follow, setups_as_run
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.shop.problem.table import tabulate_work


def tabulate(scenario: LiveCell, solution: Solution) -> list[dict[str, Any]]:
    work, walks = follow(scenario, history := History.model_validate(solution))
    return tabulate_work(scenario.cell, work, walks, setups_as_run(scenario, history, work))
