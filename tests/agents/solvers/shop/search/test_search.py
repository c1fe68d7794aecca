import json

import pytest

import agvgym
from agvgym_agents import solve
from tests.helpers import optima


def busy_cell(vehicles):
    shop = agvgym.generate("cell", 2, jobs=30, battery=1, transport=1, travel_ratio=0.2, due_dates=0)
    return agvgym.load(shop, vehicles=vehicles, battery={"piles": 1, "capacity": 4 * shop.battery.capacity})


@pytest.mark.parametrize("problem", ["cell", "fleet"])
def test_search_reaches_the_bundled_optima(problem):
    for name, optimum in optima(problem).items():
        assert solve(name, "search", iterations=1_000_000).objective == pytest.approx(optimum)


def test_tabu_search_matches_the_optimum_without_vehicles():
    for seed in range(8):
        shop = agvgym.generate("cell", seed, transport=0, due_dates=0, jobs=6)
        assert solve(shop, "search", iterations=30_000).objective == solve(shop, "exact").bound


def test_search_shares_the_trips_evenly_and_keeps_the_pile_free():
    metrics = solve(busy_cell(8), "search", iterations=60_000).metrics
    assert metrics["pile_wait"] == 0 and metrics["load_balance"] < 0.3


def test_free_charging_is_never_worse_than_forced():
    for seed in range(10):
        shop = agvgym.generate("cell", seed, battery=1, transport=1)
        free, forced = (solve(shop, "search", iterations=2000, charging=how).objective for how in ("free", "forced"))
        assert free <= forced


def test_search_is_never_worse_than_its_start(tmp_path):
    smaller = solve(busy_cell(2), "search", iterations=50_000)
    (tmp_path / "start.json").write_text(json.dumps(smaller.to_dict()))
    for start in smaller.solution, tmp_path / "start.json":
        assert solve(busy_cell(3), "search", iterations=1, start=start).objective <= smaller.objective
    with pytest.raises(agvgym.InputError, match=r"start: .*breaks the rules"):
        solve(busy_cell(1), "search", start=smaller.solution)
