"""Telling the user how fast jobs arrive in a cell's scenarios, and why."""

from collections.abc import Mapping
from typing import Any

from agvgym.errors import validated
from agvgym.live_cell.generator.scenarios import LiveCellScenarios
from agvgym.shop.problem.instance import Cell


def describe_demand(cell: Cell, settings: Mapping[str, Any], unchanged: Cell | None) -> str:
    """`unchanged` is the cell as its file has it, if the user has changed its fleet."""
    scenarios = validated(LiveCellScenarios, settings)
    if not scenarios.jobs:
        return "The cell's own jobs arrive at their releases."
    if not (gap := scenarios.time_between_arrivals(cell)):
        return "All jobs arrive at once."
    unit = cell.time_unit.removesuffix("s") if cell.time_unit else "unit of time"
    load = scenarios.bottleneck_time(cell) / gap
    words = f"The arrival rate is {1 / gap:.4g} jobs per {unit}, which keeps the bottleneck {load:.0%} busy."
    if scenarios.arrival_rate:
        return words
    ample = cell.model_copy(update={"vehicles": 10**9, "battery": None})
    if unchanged and (before := scenarios.time_between_arrivals(unchanged)) not in (0, gap):
        words += f" The changed fleet has changed it, from {1 / before:.4g}."
    elif scenarios.time_between_arrivals(ample) != gap:
        words += " It is scaled to this fleet, and would change with it."
    return f"{words} To compare fleets, fix it with --set arrival_rate={1 / gap:.4g}"
