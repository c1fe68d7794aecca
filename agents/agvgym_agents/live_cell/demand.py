"""Telling the user how fast jobs arrive in a cell's scenarios, and why."""

from collections.abc import Mapping
from typing import Any

from agvgym.errors import validated
from agvgym.live_cell.generator.scenarios import LiveCellScenarios, packed_with_vehicles
from agvgym.shop.problem.instance import Cell


def describe_demand(cell: Cell, settings: Mapping[str, Any], unchanged: Cell | None) -> str:
    """`unchanged` is the cell as its file has it, if the user has changed its fleet."""
    scenarios = validated(LiveCellScenarios, settings)
    if not scenarios.jobs:
        return "The cell's own jobs arrive at their releases."
    mix = packed_with_vehicles(cell)
    if not (gap := scenarios.time_between_arrivals(mix)):
        return "All jobs arrive at once."
    unit = cell.time_unit.removesuffix("s") if cell.time_unit else "unit of time"
    load = scenarios.bottleneck_time(mix) / gap
    words = f"The arrival rate is {1 / gap:.4g} jobs per {unit}, which keeps the bottleneck {load:.0%} busy."
    if scenarios.arrival_rate:
        return words
    mix.cell["vehicles"], mix.cell["charge_ratio"] = 10**9, 0  # a fleet that is never the bottleneck
    if unchanged and (before := scenarios.time_between_arrivals(packed_with_vehicles(unchanged))) not in (0, gap):
        words += f" The changed fleet has changed it, from {1 / before:.4g}."
    elif scenarios.time_between_arrivals(mix) != gap:
        words += " It is scaled to this fleet, and would change with it."
    return f"{words} To compare fleets, fix it with --set arrival_rate={1 / gap:.4g}"
