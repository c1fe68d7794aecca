import numpy as np
import pytest

import agvgym
from agvgym_agents import solve


def test_data_too_fine_for_whole_numbers_is_still_proven():
    shop = agvgym.load("cell-14").to_dict()
    shop["travel"] = [[time / np.pi for time in row] for row in shop["travel"]]
    shop["jobs"] = shop["jobs"][1:]
    exact = solve(shop, "exact")
    assert exact.status == "optimal" and exact.objective == pytest.approx(solve(shop, "milp").objective)


def test_milp_proves_a_public_instance(benchmarks):
    result = solve(benchmarks / "fattahi-transport/SFJS10.dat", "milp")
    assert (result.status, result.objective) == ("optimal", 531)
