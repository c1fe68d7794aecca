from itertools import product

import pytest
from hypothesis import given

import agvgym
from agvgym_agents import solve
from agvgym_agents.solvers.queue import arc_flow, bounds
from agvgym_agents.solving.budget import Budget
from tests.helpers import optima
from tests.strategies import queues


def test_psp_is_a_bound_and_no_schedule():
    for name, optimum in optima("queue").items():
        relaxed, repaired = solve(name, "psp"), solve(name, "psp-r")
        assert (relaxed.status, relaxed.solution, relaxed.objective) == ("unknown", None, None)
        assert relaxed.bound <= optimum <= repaired.objective


@given(queues().filter(lambda queue: "charge_rate" in queue))
def test_partial_charging_against_every_assignment(data):
    queue = agvgym.load(data)
    durations, energies, ends = queue.table("duration"), queue.table("energy"), []
    for owners in product(range(queue.vehicles), repeat=len(queue.jobs)):
        shares = [[job for job, owner in enumerate(owners) if owner == v] for v in range(queue.vehicles)]
        if all(energies[job, owner] <= 0.6 for job, owner in enumerate(owners)):
            ends.append(
                max(durations[s, v].sum() + max(energies[s, v].sum() - 0.6, 0) / 0.03 for v, s in enumerate(shares))
            )
    assert solve(queue, "exact").bound == pytest.approx(min(ends))


@pytest.mark.parametrize("seed", range(5))
def test_search_carries_the_level_over_under_partial_charging(seed):
    pairs = (21, 31), (21, 32), (16, 23), (27, 44), (27, 36), (47, 90), (31, 41)
    jobs = [{"duration": duration, "energy": energy} for duration, energy in pairs]
    queue = {"problem": "queue", "vehicles": 2, "battery_capacity": 100, "charge_rate": 2.5, "jobs": jobs}
    result = solve(queue, "search", seed=seed, iterations=40_000)
    assert agvgym.check(queue, result.solution) == pytest.approx(solve(queue, "exact").bound)


def test_arc_flow_sees_what_the_simple_bound_misses():
    jobs = [{"duration": 1, "energy": 3.5}] * 5
    queue = agvgym.load({"problem": "queue", "vehicles": 1, "battery_capacity": 10, "charge_time": 1, "jobs": jobs})
    assert (bounds.fewest_batches(queue), arc_flow.fewest_batches(queue, Budget(60))) == (2, 3)


def test_a_public_instance_is_proven(benchmarks):
    result = solve(benchmarks / "asp-bc/Ins_V10_J100_T10_R60_B10_W2_S240_N0.txt", "exact")
    assert (result.status, result.objective) == ("optimal", 240)


def test_search_may_open_more_batches_than_its_first_plan_had():
    for seed in range(10000, 10016):
        queue = agvgym.generate("queue", seed, jobs="30..60")
        assert solve(queue, "search", iterations=200_000).objective <= solve(queue, "rule").objective
