from itertools import pairwise

import pytest

from agvgym_agents import size_fleet
from tests.helpers import LONG, optima


def test_sizing_finds_the_fleet_optimum_on_its_front():
    sizes = size_fleet("fleet-10", time_limit=LONG)
    assert [size.vehicles for size in sizes] == [1, 2, 3, 4] and all(size.proven for size in sizes)
    assert all(b.gain == a.makespan - b.makespan and b.pareto == (b.gain > 0) for a, b in pairwise(sizes))
    assert min(size.objective for size in sizes) == pytest.approx(optima("fleet")["fleet-10"])
