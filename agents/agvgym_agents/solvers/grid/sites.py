"""What each site for the station would cost."""

from collections.abc import Callable

import numpy as np

import agvgym
from agvgym.core.data.tolerance import same
from agvgym.errors import InputError
from agvgym.formats.loading import Source
from agvgym.grid.problem.floor import Point
from agvgym.grid.problem.instance import Grid
from agvgym.grid.simulation.pack import pack
from agvgym_agents.solvers.grid.exact import prove
from agvgym_agents.solvers.grid.plan import ranked_sites
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.run import check_limits


def rate_sites(
    instance: Source, *, time_limit: float = 60, seed: int = 0, watch: Callable[[int, int], None] | None = None
) -> dict[Point, tuple[float, bool]]:
    """The best objective found with the station at each site, and whether it is proven.

    The sites share the time limit, the most promising first. Those that it does not reach are left out.
    """
    check_limits(time_limit, seed)
    grid = agvgym.load(instance)
    if not isinstance(grid, Grid):
        raise InputError(f"{grid.name or 'the instance'}: only a grid has a station to site")
    state, budget = pack(grid), Budget(time_limit, seed)
    ratings: dict[Point, tuple[float, bool]] = {}
    sites, floor = ranked_sites(state), state.episode["cost"]
    for done, site in enumerate(sites):
        if ratings and not budget.left:
            break
        if watch:
            watch(done, len(sites))
        finding = prove(grid, state, np.array([site]), budget.part(min(3 / (len(sites) - done), 1)))
        assert finding.solution is not None
        objective = agvgym.check(grid, finding.solution)
        ratings[tuple(finding.solution["station"])] = objective, same(objective, finding.bound or floor)
    return ratings
