import json
from itertools import pairwise

import numpy as np
import pytest

import agvgym
from agvgym.shop.solution import Schedule
from agvgym.shop.timeline import timelines
from agvgym_agents import size_fleet, solve
from agvgym_agents.shop.mousavi import _repair
from agvgym_agents.shop.mousavi_pso import ranks
from tests.helpers import optima


@pytest.mark.parametrize(("rule", "first"), [("spt", 1), ("mwkr", 2), ("edd", 0), ("ect", 1)])
def test_each_rule_starts_with_its_own_favourite(rule, first):
    jobs = [
        {"operations": [{"A": 5}], "due": 1},
        {"operations": [{"A": 1}], "due": 9},
        {"operations": [{"A": 3}, {"B": 9}]},
    ]
    steps = solve({"problem": "cell", "jobs": jobs}, rule).solution["operations"]
    assert min(steps, key=lambda step: step["start"])["job"] == first


@pytest.mark.parametrize("name", ["cell-12", "cell-13", "cell-15"])
def test_the_ga_serves_in_order_of_arrival_and_charges_only_when_forced(name):
    shop = agvgym.load(name)
    schedule = Schedule.model_validate(solve(shop, "ga", generations=20).solution)
    starts = {(step.job, step.operation): step.start for step in schedule.operations}
    battery, deliveries = shop.battery, []
    for walk in timelines(shop, schedule):
        deliveries += [
            (a.place, a.end, starts[key])
            for a in walk
            if a.kind == "loaded" and (key := (a.task.job, a.task.operation)) in starts
        ]
        for index in (index for index, activity in enumerate(walk) if activity.kind == "charging"):
            before, origin, destination = walk[index - 3], walk[index + 1].place, walk[index + 3].place
            driving = sum(
                shop.travel_time(*leg) for leg in pairwise([before.place, origin, destination, battery.charger])
            )
            assert before.level - battery.consumption * driving < battery.reserve
    assert schedule.charges
    assert all(a[2] < b[2] for a, b in pairwise(sorted(deliveries)) if a[0] == b[0])


def test_the_papers_repair_and_encoding():
    child = np.array([1, 1, 1, 0, 1, 2])
    _repair(child, np.array([1, 3, 2]))
    assert child.tolist() == [1, 1, 1, 0, 2, 2]
    particle = np.array([[0.2, 0.37, 0.17, 0.51, 0.73, 0.42, 0.93, 0.35, 0.69, 0.84, 0.65, 0.05]])
    assert (ranks(particle)[0] + 1).tolist() == [3, 5, 2, 7, 10, 6, 12, 4, 9, 11, 8, 1]  # their table 2


@pytest.mark.parametrize("problem", ["cell", "fleet"])
def test_search_reaches_the_bundled_optima(problem):
    for name, optimum in optima(problem).items():
        assert solve(name, "search", iterations=1_000_000, time_limit=60).objective == pytest.approx(optimum)


def test_tabu_search_matches_the_optimum_without_vehicles():
    for seed in range(8):
        shop = agvgym.generate("cell", seed, transport=0, due_dates=0, jobs=6)
        assert solve(shop, "search", iterations=30_000).objective == solve(shop, "exact").bound


def test_data_too_fine_for_whole_numbers_is_still_proven():
    shop = agvgym.load("cell-14").to_dict()
    shop["travel"] = [[time / np.pi for time in row] for row in shop["travel"]]
    shop["jobs"] = shop["jobs"][1:]
    exact = solve(shop, "exact")
    assert exact.status == "optimal" and exact.objective == pytest.approx(solve(shop, "milp").objective)


def test_sizing_finds_the_fleet_optimum_on_its_front():
    sizes = size_fleet("fleet-10")
    assert [size.vehicles for size in sizes] == [1, 2, 3, 4] and all(size.proven for size in sizes)
    assert all(b.gain == a.makespan - b.makespan and b.pareto == (b.gain > 0) for a, b in pairwise(sizes))
    assert min(size.objective for size in sizes) == pytest.approx(optima("fleet")["fleet-10"])


def test_milp_proves_a_public_instance(benchmarks):
    result = solve(benchmarks / "fattahi-transport/SFJS10.dat", "milp")
    assert (result.status, result.objective) == ("optimal", 531)


def busy_cell(vehicles):
    shop = agvgym.generate("cell", 2, jobs=30, battery=1, transport=1, travel_ratio=0.2, due_dates=0)
    return agvgym.load(shop, vehicles=vehicles, battery={"piles": 1, "capacity": 4 * shop.battery.capacity})


def test_search_shares_the_trips_evenly_and_keeps_the_pile_free():
    metrics = solve(busy_cell(8), "search", iterations=60_000, time_limit=600).metrics
    assert metrics["pile_wait"] == 0 and metrics["load_balance"] < 0.3


def test_free_charging_is_never_worse_than_forced():
    for seed in range(10):
        shop = agvgym.generate("cell", seed, battery=1, transport=1)
        free, forced = (solve(shop, "search", iterations=2000, charging=how).objective for how in ("free", "forced"))
        assert free <= forced


def test_search_is_never_worse_than_its_start(tmp_path):
    smaller = solve(busy_cell(2), "search", iterations=50_000, time_limit=600)
    (tmp_path / "start.json").write_text(json.dumps(smaller.to_dict()))
    for start in smaller.solution, tmp_path / "start.json":
        assert solve(busy_cell(3), "search", iterations=1, start=start).objective <= smaller.objective
    with pytest.raises(agvgym.InputError, match=r"start: .*breaks the rules"):
        solve(busy_cell(1), "search", start=smaller.solution)
