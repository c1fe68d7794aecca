"""How fast jobs arrive when fleets are compared. The rate must not depend on the fleet that is tried."""

from collections.abc import Mapping
from typing import Any

from agvgym.errors import validated
from agvgym.live_cell.generator.scenarios import LiveCellScenarios, packed_with_vehicles
from agvgym.shop.problem.instance import Cell


def with_arrival_rate(cell: Cell, original: Cell | None, settings: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    """The scenarios' settings with a fixed rate, and a sentence that states it.

    The rate suits the fleet of the `original`. Without one, it suits the machines alone.
    """
    scenarios, mix = validated(LiveCellScenarios, settings), packed_with_vehicles(original or cell)
    if not scenarios.jobs:
        return dict(settings), "The cell's own jobs arrive at their releases."
    if original is None:
        mix.cell["vehicles"], mix.cell["charge_ratio"] = 10**9, 0
    if not (gap := scenarios.time_between_arrivals(mix)):
        return dict(settings), "All jobs arrive at once."
    unit = cell.time_unit.removesuffix("s") if cell.time_unit else "unit of time"
    load = scenarios.bottleneck_time(packed_with_vehicles(cell)) / gap
    fixed = {key: value for key, value in settings.items() if key != "utilisation"} | {"arrival_rate": 1 / gap}
    return fixed, f"The arrival rate is {1 / gap:.4g} jobs per {unit}, which keeps the bottleneck {load:.0%} busy."
