"""Sizing a shop's fleet from Python."""

from collections.abc import Callable

from agvgym.formats.loading import Source, load_one
from agvgym.shop.problem.instance import Shop
from agvgym_agents.solvers.shop.mix_sizing import Mixes
from agvgym_agents.solvers.shop.sizing import Size, Sweep


def size_fleet(
    instance: Source,
    most: int | None = None,
    *,
    solver: str = "exact",
    time_limit: float | None = None,
    seed: int = 0,
    watch: Callable[[int, int], None] | None = None,
    due_dates: bool = False,
) -> list[Size]:
    """Minimise the shop's `costs`, by default the makespan, with 1, 2, ... `most` vehicles.

    With `due_dates` it is the lateness. The time limit is for each size. `most` defaults to a fleet instance's
    `vehicles`, and for a cell to at least one vehicle a job. Where the instance lists its vehicles, each size is a
    mix of them, and the cheapest comes first.
    """
    shop = instance if isinstance(instance, Shop) else load_one(instance, {}, sizing=most or 0)
    sweep = Sweep(shop, most, due_dates, solver, time_limit, seed, watch)
    return Mixes(sweep).sizes() if sweep.is_of_mixes else sweep.sizes(sweep.own_piles)
